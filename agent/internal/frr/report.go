package frr

import (
	"fmt"
	"slices"
	"strings"
)

// Result is a valid ospfte configuration, and what it lacks of FRR's.
type Result struct {
	TOML    string
	Omitted []Omission // the lines that bear on OSPF
	Notes   []string   // differences that belong to no one line
	Others  Others
}

// Omission is a line that was not translated, or not in full.
type Omission struct {
	Line LineNumber
	Text string // the start of the line, up to the first word that could be a secret
	Why  string
}

func (o Omission) String() string {
	return fmt.Sprintf("line %d: %s: %s", o.Line, o.Text, o.Why)
}

// Others counts the lines that are not OSPF's by subject, in the order of the file.
type Others []OtherLines

// OtherLines are the lines on one subject.
type OtherLines struct {
	Subject string
	First   LineNumber
	Count   int
}

func (o Others) String() string {
	var parts []string
	for _, lines := range o {
		if lines.Count == 1 {
			parts = append(parts, fmt.Sprintf("%s (line %d)", lines.Subject, lines.First))
		} else {
			parts = append(parts, fmt.Sprintf("%s (%d lines from line %d)", lines.Subject, lines.Count, lines.First))
		}
	}
	return "not OSPF's, so keep FRR's other daemons for them, or set them up in another way: " +
		strings.Join(parts, ", ")
}

func (o *Others) add(subject owner, line LineNumber) {
	i := slices.IndexFunc(*o, func(lines OtherLines) bool { return lines.Subject == string(subject) })
	if i < 0 {
		*o = append(*o, OtherLines{Subject: string(subject), First: line, Count: 1})
		return
	}
	(*o)[i].Count++
}

// report returns a result without its TOML.
func (w *writer) report(statements []statement) Result {
	result := Result{Notes: w.notes}
	for _, s := range statements {
		text := s.redacted
		if found, isKnown := w.readings[s.line]; isKnown {
			text = found.redacted
		}

		switch why, subject := w.warnings[s.line], w.owners[s.line]; {
		case why != "":
			result.Omitted = append(result.Omitted, Omission{Line: s.line, Text: text(), Why: why})
		case subject != "" && !w.used[s.line]:
			result.Others.add(subject, s.line)
		}
	}
	return result
}

// generalDifferences hold for every router, and so appear only in the result.
const generalDifferences = `# Unlike FRR, ospfte:
#   prefers its own route to a kernel route whose metric is above kernel.metric (110, unless set below);
#   gives an external route a forwarding address only on a LAN with other OSPF routers;
#   has shorter defaults in [spf] and [flooding], and precomputes backup next hops.
`

// header returns the comment at the top of the output.
func (r Result) header() string {
	var text strings.Builder
	text.WriteString("# Imported from FRR.\n")
	if len(r.Omitted) > 0 {
		text.WriteString("# Not carried over, or not in full:\n")
	}
	for _, omission := range r.Omitted {
		text.WriteString("#   " + omission.String() + "\n")
	}
	for _, note := range r.Notes {
		text.WriteString("# Note: " + note + "\n")
	}
	if len(r.Others) > 0 {
		text.WriteString("# Lines that are " + r.Others.String() + "\n")
	}
	text.WriteString(generalDifferences + "\n")
	return text.String()
}
