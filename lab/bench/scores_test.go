package bench

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"testing"
)

type measure int

const (
	rerouteLoaded measure = iota
	rerouteGrid
	carrierLoss
	allRoutes
	allRoutesCPU
	residentLoaded
	residentIdle
	stormRoutes
	residentAfterStorm
	measures
)

// A target wants ours to be lower than the best of some rivals, by a factor. A measure without rivals is only reported.
var targets = [measures]struct {
	name, unit, metric string
	against            []rival
	factor             float64
}{
	rerouteLoaded:      {"reroute, 51,024 routes", "ms", "reroute", []rival{bird, frr}, 10},
	rerouteGrid:        {"reroute, grid alone", "ms", "reroute", []rival{bird, frr}, 4},
	carrierLoss:        {"outage on loss of carrier", "ms", "outage", []rival{bird, frr}, 1},
	allRoutes:          {"first exchange to all routes", "s", "load", []rival{bird, frr}, 1.5},
	allRoutesCPU:       {"CPU for that", "s", "CPU", []rival{bird, frr}, 1},
	residentLoaded:     {"resident, loaded", "MB", "loaded", []rival{bird}, 1},
	residentIdle:       {"resident, idle", "MB", "idle", nil, 0},
	stormRoutes:        {"storm, to all routes", "s", "storm", []rival{frr}, 1},
	residentAfterStorm: {"resident after the storm", "MB", "after", []rival{bird}, 1},
}

// samples are all that has been measured of one router.
type samples [measures][]float64

func (s *samples) add(b *testing.B, m measure, values ...float64) {
	s[m] = append(s[m], values...)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(values), targets[m].unit+"-"+targets[m].metric)
}

// figure keeps two digits, or all before the point.
func figure(value float64) string {
	return strconv.FormatFloat(value, 'f', min(max(1-int(math.Floor(math.Log10(value+1e-9))), 0), 3), 64)
}

// compare prints the table of docs/performance.md, with the rows that every router has been measured for.
func compare(b *testing.B, results *[rivals]samples) {
	var panels []panel
	fmt.Println("\n| measure | ospfte | BIRD | FRR | target | reached |\n|---|---|---|---|---|---|")
	for m, target := range targets {
		if slices.ContainsFunc(results[:], func(s samples) bool { return len(s[m]) == 0 }) {
			continue
		}
		chart := panel{title: target.name + ", " + target.unit}
		fmt.Printf("| %s ", chart.title)
		for v := range rivals {
			values := results[v][m]
			chart.bars = append(chart.bars, bar{v.String(), median(values)})
			fmt.Printf("| %s (%s to %s) ", figure(median(values)), figure(slices.Min(values)), figure(slices.Max(values)))
		}
		panels = append(panels, chart)
		if len(target.against) == 0 {
			fmt.Println("| none | |")
			continue
		}
		best := slices.MinFunc(target.against, func(x, y rival) int { return byValue(chart.bars[x], chart.bars[y]) })
		factor, verdict := chart.bars[best].value/chart.bars[ospfte].value, ""
		if factor < target.factor {
			verdict = ", missed"
		}
		fmt.Printf("| %v ÷ %g | ÷ %s%s |\n", best, target.factor, figure(factor), verdict)
	}
	writeChart(b, "rivals.svg", panels...)
}
