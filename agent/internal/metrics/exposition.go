package metrics

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
)

const namePrefix = "ospfte_"

// set gathers samples by metric name, since the format wants those of one name together.
type set map[string]*family

// family is the samples of one metric.
type family struct {
	help    string
	samples map[string]float64 // by their labels, as written between the braces
}

// family adds a metric. It is a counter if its name ends in "_total", and else a gauge.
func (s set) family(name, help string) *family {
	s[name] = &family{help: help, samples: make(map[string]float64)}
	return s[name]
}

// add adds to the sample with these labels, so that the addresses of one
// interface, or the sessions with one peer, are summed.
func (f *family) add(value float64, labels ...string) {
	f.samples[strings.Join(labels, ",")] += value
}

func (f *family) addBool(is bool, labels ...string) {
	if is {
		f.add(1, labels...)
	} else {
		f.add(0, labels...)
	}
}

var labelEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

// label escapes its value, which may be any bytes: Linux allows them in a link's name.
func label(name, value string) string {
	escaped := labelEscapes.Replace(strings.ToValidUTF8(value, "?"))
	return name + `="` + escaped + `"`
}

// write leaves out the metrics that have no sample.
func (s set) write(out io.Writer) error {
	buffered := bufio.NewWriter(out) // it keeps the first error for Flush
	for _, name := range slices.Sorted(maps.Keys(s)) {
		if f := s[name]; len(f.samples) > 0 {
			f.write(buffered, namePrefix+name)
		}
	}
	return buffered.Flush()
}

func (f *family) write(out *bufio.Writer, name string) {
	kind := "gauge"
	if strings.HasSuffix(name, "_total") {
		kind = "counter"
	}
	_, _ = fmt.Fprintf(out, "# HELP %s %s\n# TYPE %s %s\n", name, f.help, name, kind)
	for _, labels := range slices.Sorted(maps.Keys(f.samples)) {
		value := strconv.FormatFloat(f.samples[labels], 'f', -1, 64)
		if labels != "" {
			labels = "{" + labels + "}"
		}
		_, _ = fmt.Fprintf(out, "%s%s %s\n", name, labels, value)
	}
}
