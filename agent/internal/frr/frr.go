// Package frr translates FRR 8's OSPF configuration into ospfte's.
//
// An import has four steps:
//
//  1. splitStatements cuts the file into statements, one for each line.
//  2. A reader matches each statement against the commands of the current block, and fills a
//     model (read*.go).
//  3. A writer prints the model as TOML, and records which FRR line each TOML line came from
//     (write*.go).
//  4. Package config validates the TOML. If it finds problems, the FRR lines behind them are
//     rejected, and steps 2 to 4 run again without them.
//
// Every line that is not translated in full is listed in the result, with the reason.
package frr

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"ospfte/agent/internal/config"
)

const (
	maxInput = 1 << 20
	// maxOutput is needed because the output can be much larger than the input: an interface is
	// repeated for each network statement, and a prefix list for each use.
	maxOutput = 4 << 20
	// maxRounds limits how often the file is translated again without the rejected lines.
	maxRounds = 16
)

// LineNumber counts the lines of FRR's file from 1. Zero stands for one of FRR's defaults.
type LineNumber int

// Omission is a line that was not translated, or not in full.
type Omission struct {
	Line LineNumber
	Text string // the start of the line, up to the first word that could be a secret
	Why  string
}

func (o Omission) String() string {
	return fmt.Sprintf("line %d: %s: %s", o.Line, o.Text, o.Why)
}

// Result is a valid ospfte configuration, and the FRR lines that are missing from it.
type Result struct {
	TOML    string
	Omitted []Omission
}

// Import translates a frr.conf, or the concatenated files of several daemons.
func Import(file io.Reader) (Result, error) {
	data, err := io.ReadAll(io.LimitReader(file, maxInput+1))
	if err != nil {
		return Result{}, err
	}
	if len(data) > maxInput {
		return Result{}, fmt.Errorf("the file is larger than the limit of %d KiB; keep only its OSPF parts",
			maxInput>>10)
	}
	statements := splitStatements(data)

	// Only package config knows what is valid, so the valid ranges are not repeated here.
	rejected := make(map[LineNumber]string)
	for range maxRounds {
		w, err := translate(statements, rejected)
		if err != nil {
			return Result{}, err
		}

		_, err = config.Parse("import", []byte(w.text.String()))
		var invalid *config.Error
		if !errors.As(err, &invalid) {
			omitted := w.omissions(statements)
			return Result{TOML: header(omitted) + w.text.String(), Omitted: omitted}, err
		}
		for _, problem := range invalid.Problems {
			origin := w.origins[problem.Line-1]
			rejected[origin] = printable(problem.Key + ": " + problem.Message)
		}
	}
	return Result{}, errors.New(`too many lines contradict each other; ` +
		`import what FRR prints for "show running-config"`)
}

// translate reads the statements other than the rejected ones, and writes them as TOML.
func translate(statements []statement, rejected map[LineNumber]string) (*writer, error) {
	w := &writer{model: readModel(statements, rejected)}
	if !w.hasOSPF {
		return nil, errors.New(`there is no "router ospf" for the default VRF and instance; is it the right file?`)
	}

	w.writeAll()
	if w.isFull() {
		return nil, fmt.Errorf(
			"the result would be larger than %d MiB; use fewer network statements or shorter prefix lists",
			maxOutput>>20)
	}
	return w, nil
}

// omissions lists the statements that have a warning, or that had no effect on the output.
func (m *model) omissions(statements []statement) []Omission {
	var omitted []Omission
	for _, s := range statements {
		why := m.warnings[s.line]
		if why == "" && !m.used[s.line] {
			why = "nothing that was carried over uses it"
		}
		if why != "" {
			omitted = append(omitted, Omission{Line: s.line, Text: s.redacted(), Why: why})
		}
	}
	return omitted
}

// header returns the comment at the top of the output.
func header(omitted []Omission) string {
	var text strings.Builder
	text.WriteString("# Imported from FRR.\n")
	if len(omitted) > 0 {
		text.WriteString("# Not carried over, or not in full:\n")
	}
	for _, omission := range omitted {
		text.WriteString("#   " + omission.String() + "\n")
	}
	text.WriteString("\n")
	return text.String()
}
