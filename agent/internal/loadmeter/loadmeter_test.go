package loadmeter

import (
	"maps"
	"testing"
	"time"

	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/te"
)

func TestCountersThatStartOverAreNoLoad(t *testing.T) {
	var meter Meter
	start := time.Unix(1e6, 0)
	if got := meter.usage(map[kernel.LinkIndex]kernel.Traffic{1: {Total: 1000, Classes: 500}, 2: {Total: 9000}, 3: {Classes: 70}}, start); len(got) > 0 {
		t.Errorf("one reading gives %v", got)
	}
	later := map[kernel.LinkIndex]kernel.Traffic{1: {Total: 2000, Classes: 1250}, 2: {Total: 10}, 3: {Total: 5}, 4: {Total: 1e9}}
	got := meter.usage(later, start.Add(2*time.Second))
	if !maps.Equal(got, map[ospf.LinkID]te.Usage{1: {Total: 4000, Unsteered: 1000}}) {
		t.Errorf("got %v", got)
	}
	got = meter.usage(map[kernel.LinkIndex]kernel.Traffic{1: {Total: 3000, Offered: 2000, Classes: 2250}}, start.Add(3*time.Second))
	if got[1] != (te.Usage{Total: 8000, Unsteered: 4000}) {
		t.Errorf("a link that drops half: %v", got)
	}
}
