package logging

import (
	"bytes"
	"io"

	"github.com/rs/zerolog"
)

// printer writes lines in the operator's format, each with one call to the output.
type printer struct {
	out     io.Writer
	journal bool
	buffer  bytes.Buffer
	// text turns JSON into text in the buffer. It quotes values that hold control
	// characters, so a peer's string cannot forge a line.
	text zerolog.ConsoleWriter
}

func newPrinter(out io.Writer, journal bool) *printer {
	p := &printer{out: out, journal: journal}
	p.text = zerolog.ConsoleWriter{
		Out:           &p.buffer,
		NoColor:       true,
		TimeFormat:    "2006-01-02 15:04:05.000",
		FieldsExclude: []string{subsystemField},
	}
	if journal { // it records both itself
		p.text.PartsExclude = []string{zerolog.TimestampFieldName, zerolog.LevelFieldName}
	}
	return p
}

// print ignores errors, since there is nowhere to report them.
func (p *printer) print(line []byte, asJSON bool) {
	p.buffer.Reset()
	if p.journal {
		p.buffer.WriteString(journalPriority(line))
	}
	if asJSON {
		p.buffer.Write(line)
	} else {
		_, _ = p.text.Write(line)
	}
	_, _ = p.out.Write(p.buffer.Bytes())
}

// journalPriority returns the prefix of sd-daemon(3) for a line of JSON. The level is its first field.
func journalPriority(line []byte) string {
	switch {
	case bytes.HasPrefix(line, []byte(`{"level":"error`)):
		return "<3>"
	case bytes.HasPrefix(line, []byte(`{"level":"warn`)):
		return "<4>"
	case bytes.HasPrefix(line, []byte(`{"level":"debug`)):
		return "<7>"
	default:
		return "<6>"
	}
}
