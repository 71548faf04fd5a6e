// Package frr translates FRR 8's OSPF configuration into ospfte's.
package frr

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"ospfte/agent/internal/config"
)

const (
	maxInput  = 1 << 20
	maxOutput = 4 << 20 // interfaces multiply with network statements, and prefix lists with their uses
	maxRounds = 16
)

// LineNumber counts the lines of FRR's file from 1. Zero stands for one of FRR's defaults.
type LineNumber int

// Omission is a line that was not carried over, or not in full.
type Omission struct {
	Line LineNumber
	Text string // as much of it as cannot be a secret
	Why  string
}

func (o Omission) String() string { return fmt.Sprintf("line %d: %s: %s", o.Line, o.Text, o.Why) }

// Result is a valid configuration, and what it lacks.
type Result struct {
	TOML    string
	Omitted []Omission
}

// Import translates a frr.conf, or the files of several daemons one after another.
func Import(file io.Reader) (Result, error) {
	data, err := io.ReadAll(io.LimitReader(file, maxInput+1))
	if err != nil {
		return Result{}, err
	} else if len(data) > maxInput {
		return Result{}, fmt.Errorf("the file is larger than the limit of %d KiB; keep only its OSPF parts", maxInput>>10)
	}
	statements := split(data)
	// Package config alone knows what is valid. The lines that it objects to are left out of the next round.
	refused := make(map[LineNumber]string)
	for range maxRounds {
		w := &writer{model: read(statements, refused)}
		if w.write(); !w.hasOSPF {
			return Result{}, errors.New(`there is no "router ospf" for the default VRF and instance; is it the right file?`)
		} else if w.full() {
			return Result{}, fmt.Errorf("the result would be larger than %d MiB; use fewer network statements or shorter prefix lists", maxOutput>>20)
		}
		_, err := config.Parse("import", []byte(w.text.String()))
		var invalid *config.Error
		if !errors.As(err, &invalid) {
			return w.result(statements), err
		}
		for _, problem := range invalid.Problems {
			refused[w.origins[problem.Line-1]] = printable(problem.Key + ": " + problem.Message)
		}
	}
	return Result{}, errors.New("too many lines contradict each other; import what FRR prints for \"show running-config\"")
}

func (w *writer) result(statements []statement) (r Result) {
	var header strings.Builder
	header.WriteString("# Imported from FRR.\n")
	for _, s := range statements {
		why := w.remarks[s.line]
		if why == "" && !w.carried[s.line] {
			why = "nothing that was carried over uses it"
		}
		if why != "" {
			r.Omitted = append(r.Omitted, Omission{s.line, s.redacted(), why})
		}
	}
	if len(r.Omitted) > 0 {
		header.WriteString("# Not carried over, or not in full:\n")
	}
	for _, omission := range r.Omitted {
		header.WriteString("#   " + omission.String() + "\n")
	}
	r.TOML = header.String() + "\n" + w.text.String()
	return r
}
