package config

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"ospfte/ospf/wire"
)

const maxNamedFile = 1 << 20

// fileContents reads the file that a value names, beside the configuration unless the path is absolute.
func fileContents[T ~string](s *section) parser[T] {
	return func(n *node) (T, error) {
		file := n.word()
		if !filepath.IsAbs(file) {
			file = filepath.Join(s.directory, file)
		}
		data, err := readLimited(file, maxNamedFile)
		if err != nil {
			return "", fmt.Errorf("%w; name a file that the agent can read", err)
		}
		return T(strings.TrimRight(strings.TrimPrefix(string(data), "\ufeff"), "\r\n")), nil
	}
}

// readSecret reads a key or its twin that ends in "-file", and reports whether
// either is there. It never puts the secret in a message.
func readSecret(s *section, key string, longest int, otherwise wire.Secret) (wire.Secret, bool) {
	checked := func(get parser[string]) parser[wire.Secret] {
		return func(n *node) (wire.Secret, error) {
			value, err := get(n)
			if err == nil && value == "" {
				err = errors.New("the secret is empty; put one in")
			} else if len(value) > longest {
				err = fmt.Errorf("this algorithm takes %d bytes; use the first %d of the secret, as other routers do", longest, longest)
			}
			return wire.Secret(value), err
		}
	}
	secret := otherwise
	read(s, key, &secret, checked(func(n *node) (string, error) { return n.text, nil }))
	read(s, key+"-file", &secret, checked(fileContents[string](s)))
	if s.has(key) && s.has(key+"-file") {
		s.complain(key, fmt.Sprintf("is given twice; write either %s or %s-file", key, key))
	}
	return secret, s.has(key) || s.has(key+"-file")
}
