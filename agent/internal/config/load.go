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
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// maxFileSize holds some hundred thousand prefix list entries.
const maxFileSize = 16 << 20

// Problem is one thing that is wrong with a file.
type Problem struct {
	Line    int
	Key     string // empty if the line itself is at fault
	Message string // what is wrong, and what to do
}

// Error lists the problems of a file.
type Error struct {
	File     string
	Problems []Problem
}

const maxProblemsShown = 50

func (e *Error) Error() string {
	var lines []string
	for _, p := range e.Problems[:min(len(e.Problems), maxProblemsShown)] {
		if p.Key != "" {
			p.Message = p.Key + ": " + p.Message
		}
		lines = append(lines, fmt.Sprintf("%s:%d: %s", e.File, p.Line, p.Message))
	}
	if more := len(e.Problems) - maxProblemsShown; more > 0 {
		lines = append(lines, fmt.Sprintf("%s: and %d more problems", e.File, more))
	}
	return strings.Join(lines, "\n")
}

// Load reads and checks a file.
func Load(path string) (*Config, error) {
	data, err := readLimited(path, maxFileSize)
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

func readLimited(path string, limit int) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	data, err := io.ReadAll(io.LimitReader(file, int64(limit)+1))
	if err == nil && len(data) > limit {
		return nil, fmt.Errorf("%s is larger than the limit of %d KiB; is it the right file?", path, limit>>10)
	}
	return data, err
}

// Parse checks the contents of a file. Relative secret files are looked for beside it.
func Parse(path string, data []byte) (*Config, error) {
	var config *Config
	r := &reader{directory: filepath.Dir(path)}
	if text, ok := r.decode(data); ok {
		if root := r.parseTOML(text); root != nil {
			config = readConfig(&section{reader: r, node: root})
		}
	}
	if len(r.problems) > 0 {
		slices.SortStableFunc(r.problems, func(a, b Problem) int { return cmp.Compare(a.Line, b.Line) })
		return nil, &Error{path, r.problems}
	}
	return config, nil
}

// decode undoes what editors do to a file: byte-order marks, UTF-16 and line ends.
func (r *reader) decode(data []byte) ([]byte, bool) {
	if order := utf16Order(data); order != nil {
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16(data[2*i:])
		}
		data = []byte(string(utf16.Decode(units)))
	}
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	data = bytes.ReplaceAll(bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
	number := 0
	for line := range bytes.Lines(data) {
		if number++; !utf8.Valid(line) {
			r.problems = append(r.problems, Problem{Line: number, Message: "this line is not UTF-8; save the file as UTF-8"})
			return nil, false
		}
	}
	return data, true
}

// utf16Order recognises UTF-16 by its mark, or by the zero byte of a first ASCII character.
func utf16Order(data []byte) binary.ByteOrder {
	switch {
	case len(data) < 2 || len(data)%2 != 0:
		return nil
	case data[0] == 0xff && data[1] == 0xfe, data[0] != 0 && data[1] == 0:
		return binary.LittleEndian
	case data[0] == 0xfe && data[1] == 0xff, data[0] == 0 && data[1] != 0:
		return binary.BigEndian
	}
	return nil
}
