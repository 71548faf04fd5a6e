package config

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"ospfte/ospf/wire"
)

const (
	// maxReferencedFileSize limits a secret file or a PEM file.
	maxReferencedFileSize = 1 << 20
	// maxHMACSecretLen is only a sanity limit: HMAC takes a secret of any length.
	maxHMACSecretLen = 4096
)

// fileContents accepts the name of a file, and returns its contents without a byte-order mark or
// trailing line ends. A relative name starts from a directory.
func fileContents[T ~string](directory string) parser[T] {
	return func(n *node) (T, error) {
		path := n.trimmed()
		if !filepath.IsAbs(path) {
			path = filepath.Join(directory, path)
		}
		data, err := readLimited(path, maxReferencedFileSize)
		if err != nil {
			return "", fmt.Errorf("%w; name a file that the agent can read", err)
		}

		contents := strings.TrimPrefix(string(data), byteOrderMark)
		return T(strings.TrimRight(contents, "\r\n")), nil
	}
}

// verbatim accepts any scalar, and keeps its spaces.
func verbatim(n *node) (string, error) {
	return n.text, nil
}

// secret accepts what another parser returns, if that has 1 to maxLen bytes. Its errors never
// quote the secret.
func secret(source parser[string], maxLen int) parser[wire.Secret] {
	return func(n *node) (wire.Secret, error) {
		value, err := source(n)
		if err != nil {
			return "", err
		}
		if value == "" {
			return "", errors.New("the secret is empty; put one in")
		}
		if len(value) > maxLen {
			return "", fmt.Errorf("this algorithm takes %d bytes; use the first %d of the secret, as other routers do",
				maxLen, maxLen)
		}
		return wire.Secret(value), nil
	}
}

// readSecret is read for a secret, which is given either as KEY or, in a file, as KEY-file.
func readSecret(s *section, key string, field *wire.Secret, maxLen int) {
	fileKey := key + "-file"
	read(s, key, field, secret(verbatim, maxLen))
	read(s, fileKey, field, secret(fileContents[string](s.directory), maxLen))
	if s.has(key) && s.has(fileKey) {
		s.report(key, fmt.Sprintf("is given twice; write either %s or %s", key, fileKey))
	}
}
