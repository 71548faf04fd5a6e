package config

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"unicode/utf16"
	"unicode/utf8"
)

// maxFileSize is enough for several hundred thousand prefix list entries.
const maxFileSize = 16 << 20

const byteOrderMark = "\ufeff"

// Load reads and checks a file. If its contents are invalid, the error is an *Error.
func Load(path string) (*Config, error) {
	return LoadFor("", path)
}

// LoadFor is Load for the VRF that the command line names, which ParseVRF must accept. The file need
// not name it too, but must not name another. Given "", the file decides.
func LoadFor(vrf, path string) (*Config, error) {
	data, err := readLimited(path, maxFileSize)
	if err != nil {
		return nil, err
	}
	return ParseFor(vrf, path, data)
}

// readLimited reads a file, and fails if it has more than limit bytes.
func readLimited(path string, limit int) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()

	data, err := io.ReadAll(io.LimitReader(file, int64(limit)+1))
	if err != nil {
		return nil, err
	}
	if len(data) > limit {
		return nil, fmt.Errorf("%s is larger than the limit of %d KiB; is it the right file?", path, limit>>10)
	}
	return data, nil
}

// Parse checks the contents of a file. The path appears in errors, and its directory is the base
// of the relative paths in the file. Any error is an *Error.
func Parse(path string, data []byte) (*Config, error) {
	return ParseFor("", path, data)
}

// ParseFor is to Parse what LoadFor is to Load.
func ParseFor(vrf, path string, data []byte) (*Config, error) {
	r := &reader{directory: filepath.Dir(path), chosenVRF: vrf}
	config := r.readFile(data)
	if len(r.problems) > 0 {
		slices.SortStableFunc(r.problems, func(a, b Problem) int { return cmp.Compare(a.Line, b.Line) })
		return nil, &Error{File: path, Problems: r.problems}
	}
	return config, nil
}

// readFile returns nil if the encoding or the syntax is so wrong that no key can be read.
func (r *reader) readFile(data []byte) *Config {
	text, ok := r.decode(data)
	if !ok {
		return nil
	}
	root := r.parseTOML(text)
	if root == nil {
		return nil
	}
	return readConfig(&section{reader: r, node: root})
}

// decode returns a file as UTF-8, with no byte-order mark and with Unix line ends. If the file is
// neither UTF-8 nor UTF-16, it records a problem and returns false.
func (r *reader) decode(data []byte) ([]byte, bool) {
	if order := detectUTF16(data); order != nil {
		data = decodeUTF16(data, order)
	}
	data = bytes.TrimPrefix(data, []byte(byteOrderMark))
	data = bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n"))
	data = bytes.ReplaceAll(data, []byte("\r"), []byte("\n"))

	lineNumber := 0
	for line := range bytes.Lines(data) {
		lineNumber++
		if !utf8.Valid(line) {
			r.addProblem(Problem{Line: lineNumber, Message: "this line is not UTF-8; save the file as UTF-8"})
			return nil, false
		}
	}
	return data, true
}

// detectUTF16 returns the byte order of a UTF-16 file, and nil for any other. It goes by the
// byte-order mark or, without one, by the zero byte in an ASCII first character.
func detectUTF16(data []byte) binary.ByteOrder {
	if len(data) < 2 || len(data)%2 != 0 {
		return nil
	}
	switch {
	case data[0] == 0xff && data[1] == 0xfe, data[0] != 0 && data[1] == 0:
		return binary.LittleEndian
	case data[0] == 0xfe && data[1] == 0xff, data[0] == 0 && data[1] != 0:
		return binary.BigEndian
	default:
		return nil
	}
}

func decodeUTF16(data []byte, order binary.ByteOrder) []byte {
	units := make([]uint16, len(data)/2)
	for i := range units {
		units[i] = order.Uint16(data[2*i:])
	}
	return []byte(string(utf16.Decode(units)))
}
