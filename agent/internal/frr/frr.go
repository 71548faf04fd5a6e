// Package frr translates FRR's OSPF configuration into ospfte's. It follows FRR 8.4, and also takes
// the commands of later releases that ospfte has a feature for.
//
// An import has four steps:
//
//  1. splitStatements cuts the file into statements, one for each line.
//  2. A reader looks each statement up as vtysh would (pattern.go, match.go, node.go), and does to a
//     model what FRR's daemons would do to their state (read*.go).
//  3. A writer prints the model as TOML, and records which FRR line each TOML line came from
//     (write*.go).
//  4. Package config validates the TOML. If it finds problems, the FRR lines behind them are
//     rejected, and steps 2 to 4 run again without them.
//
// Whatever is not translated in full is listed in the result, with a remedy (report.go). One VRF is
// imported at a time (vrf.go). If other daemons stay, the result suits their zebra (zebra.go).
package frr

import (
	"errors"
	"fmt"
	"io"

	"ospfte/agent/internal/config"
)

const (
	maxInput = 1 << 20
	// maxOutput is needed because the output can be much larger than the input: an interface is
	// repeated for each network statement, and a prefix list for each use.
	maxOutput = 4 << 20
	// maxSteps limits the comparisons of list entries, since combining lists multiplies their lengths.
	maxSteps = 20_000_000
	// maxRounds limits how often the file is translated again without the rejected lines.
	maxRounds = 16
)

// LineNumber counts the lines of FRR's file from 1. Zero stands for one of FRR's defaults.
type LineNumber int

// Import translates one VRF of a frr.conf, or of the concatenated files of several daemons. A result
// without any interface is an error, which comes with the omissions that may explain it.
func Import(file io.Reader, vrf VRF) (Result, error) {
	data, err := io.ReadAll(io.LimitReader(file, maxInput+1))
	if err != nil {
		return Result{}, err
	}
	if len(data) > maxInput {
		return Result{}, fmt.Errorf("the file is larger than the limit of %d KiB; keep only its OSPF parts",
			maxInput>>10)
	}
	statements := splitStatements(data)

	g := newGrammar()
	layout := newVRFLayout()
	readModel(g, statements, newModel(vrf, layout), nil) // to fill the layout

	// Only package config knows what is valid, so the valid ranges are not repeated here.
	rejected := make(map[LineNumber]string)
	for range maxRounds {
		w, err := translate(readModel(g, statements, newModel(vrf, layout), rejected))
		if err != nil {
			return Result{}, err
		}
		if w.interfaceSections == 0 {
			return w.report(statements), errNoInterface
		}

		_, err = config.Parse("import", []byte(w.text.String()))
		var invalid *config.Error
		if !errors.As(err, &invalid) {
			result := w.report(statements)
			result.TOML = result.header() + w.text.String()
			return result, err
		}
		for _, problem := range invalid.Problems {
			origin := w.origins[problem.Line-1]
			rejected[origin] = printable(problem.Key + ": " + problem.Message)
		}
	}
	return Result{}, errors.New(`too many lines contradict each other; ` +
		`import what FRR prints for "show running-config"`)
}

var errNoInterface = errors.New(`OSPF would run on no interface: FRR takes no "network" and no "ip ospf area" ` +
	`from this file; add one, or join the daemons' files first`)

// translate writes a model as TOML.
func translate(m *model) (*writer, error) {
	if m.ospf == nil {
		return nil, m.layout.explainNoOSPF(m.vrf)
	}

	w := &writer{model: m, instance: m.ospf}
	w.writeAll()
	if w.isFull() {
		return nil, fmt.Errorf("the result would be larger than %d MiB; "+
			"use fewer network statements, shorter lists, or fewer jumps in route maps", maxOutput>>20)
	}
	return w, nil
}
