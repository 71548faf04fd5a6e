package frr

import (
	"bytes"
	"encoding/binary"
	"strings"
	"unicode/utf16"
)

// statement is a line that is neither blank nor a comment, with single spaces between its words.
type statement struct {
	line LineNumber
	text string
}

// splitStatements returns the statements of a file, whatever its encoding and line ends.
func splitStatements(data []byte) []statement {
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(decode(data))

	var statements []statement
	for i, line := range strings.Split(text, "\n") {
		// Any line can start with a byte-order mark, because files may have been concatenated.
		line = strings.TrimLeft(line, "\ufeff\u00a0 \t")
		isComment := strings.HasPrefix(line, "!") || strings.HasPrefix(line, "#")
		if line == "" || isComment {
			continue
		}
		words := strings.FieldsFunc(line, isSpaceOrTab)
		statements = append(statements, statement{line: LineNumber(i + 1), text: strings.Join(words, " ")})
	}
	return statements
}

func isSpaceOrTab(r rune) bool {
	return r == ' ' || r == '\t'
}

// decode converts a file with a UTF-16 byte-order mark to UTF-8, and returns any other unchanged.
func decode(data []byte) string {
	var order binary.ByteOrder
	switch {
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}):
		order = binary.BigEndian
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}):
		order = binary.LittleEndian
	default:
		return string(data)
	}

	units := make([]uint16, len(data)/2)
	for i := range units {
		units[i] = order.Uint16(data[2*i:])
	}
	return string(utf16.Decode(units))
}
