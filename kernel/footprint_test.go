package kernel

import (
	"fmt"
	"math"
	"testing"
)

func TestBlocksOfTwoAgentsMustNotOverlap(t *testing.T) {
	needOwnNamespace(t)
	var plain, red Reservation
	defer plain.Release()
	defer red.Release()
	blocks := LabelBlocks{Global: LabelRange{First: 300, End: 400}, Local: LabelRange{First: 500, End: 600}}
	must(t, plain.SetWithBlocks(&Options{Table: MainTable, ClassTables: 8900}, LabelRange{First: 100, End: 200}, blocks))

	options := &Options{VRF: VRF{Name: "red"}, Table: 10, ClassTables: 100_000}
	wantRefusal(t, red.SetWithBlocks(options, LabelRange{}, blocks),
		"segment-routing.global-block: labels 300 to 399 overlap 300 to 399 of the agent of the default VRF")
	wantRefusal(t, red.SetWithBlocks(options, LabelRange{}, LabelBlocks{Local: LabelRange{First: 199, End: 300}}),
		"segment-routing.local-block: labels 199 to 299 overlap 100 to 199")
	wantRefusal(t, red.Set(options, LabelRange{First: 599, End: 700}), "rsvp.first-label: labels 599 to 699 overlap")
	must(t, red.SetWithBlocks(options, LabelRange{}, LabelBlocks{Global: LabelRange{First: 400, End: 500}}))

	free := UnreservedLabels("red", []LabelRange{{First: 150, End: 550}, {First: 300, End: 400}})
	wantEqual(t, free, []LabelRange{{First: 200, End: 300}, {First: 400, End: 500}})
}

func TestLargestFootprintFitsInALockThatTheReleaseCanRead(t *testing.T) {
	const longestName = 107 // in a sockaddr_un
	labels := LabelRange{First: maxLabel, End: maxLabel + 1}
	largest := footprint{
		vrf:         "fifteen-letters",
		table:       math.MaxUint32,
		classTables: math.MaxUint32,
		labels:      labels,
		blocks:      LabelBlocks{Global: labels, Local: labels},
	}
	lock := largest.lock()
	if parsed, ok := parseFootprint(lock); !ok || parsed != largest || len(lock) > longestName {
		t.Errorf("%s gives %+v", lock, parsed)
	}

	var old footprint
	_, err := fmt.Sscanf(string(lock[len(footprintPrefix):]), "%d,%d,%d,%d",
		&old.table, &old.classTables, &old.labels.First, &old.labels.End)
	must(t, err)
	wantEqual(t, old.labels, labels)
}
