package kernel

import (
	"fmt"
	"net"
	"strings"
	"sync"
	"testing"

	"github.com/vishvananda/netlink"

	"ospfte/lab/sandbox"
)

func needOwnNamespace(t *testing.T) {
	t.Helper()
	if !sandbox.Inside() {
		t.Skip("needs a network namespace of its own")
	}
}

func wantRefusal(t *testing.T, err error, says string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), says) {
		t.Errorf("got %v, want an error with %q", err, says)
	}
}

func TestOneAgentInEachVRF(t *testing.T) {
	needOwnNamespace(t)
	released, err := net.Listen("unix", "@ospfte") // the lock of a release that knows no VRFs
	must(t, err)
	defer func() { must(t, released.Close()) }()
	_, err = Claim()
	wantRefusal(t, err, "another agent is running in this network namespace")

	for _, name := range []string{"red", "blue"} {
		claim, err := ClaimVRF(name)
		must(t, err)
		defer func() { must(t, claim.Close()) }()
		_, err = ClaimVRF(name)
		wantRefusal(t, err, "another agent is running in VRF "+name)
	}
	wantEqual(t, ClaimedVRFs(), []string{"", "blue", "red"})
}

func TestAgentsThatStartAtOnceGetSlotsOfTheirOwn(t *testing.T) {
	needOwnNamespace(t)
	const slots = 12
	leases := make([]*SlotLease, slots)
	errs := make([]error, slots)
	var starting sync.WaitGroup
	for i := range leases {
		starting.Go(func() { leases[i], errs[i] = LeaseSlot(fmt.Sprint("vrf", i), slots) })
	}
	starting.Wait()

	taken := make(map[VRFSlot]bool)
	for i, lease := range leases {
		must(t, errs[i])
		defer func() { must(t, lease.Free()) }()
		taken[lease.VRF.Slot] = true
	}
	if len(taken) != slots || taken[0] || taken[slots+1] {
		t.Errorf("the slots are %v", taken)
	}
	_, err := LeaseSlot("late", slots)
	wantRefusal(t, err, "all 12 slots")
}

func TestASlotOutlivesACrash(t *testing.T) {
	needOwnNamespace(t)
	crashed, err := LeaseSlot("red", 1)
	must(t, err)
	must(t, crashed.Close())
	_, err = LeaseSlot("blue", 1)
	wantRefusal(t, err, "slots")

	restarted, err := LeaseSlot("red", 1)
	must(t, err)
	wantEqual(t, []bool{crashed.Inherited, restarted.Inherited}, []bool{false, true})

	// Another program deletes the record. The lock protects the slot until it is renewed.
	record := netlink.NewRule()
	record.Priority = 1_880_000_001
	record.Type = uint8(actionNop)
	must(t, netlink.RuleDel(record))
	_, err = LeaseSlot("blue", 1)
	wantRefusal(t, err, "slots")
	must(t, restarted.Renew())
	must(t, restarted.Close())
	_, err = LeaseSlot("blue", 1)
	wantRefusal(t, err, "slots")

	for _, name := range []string{"red", "blue"} {
		lease, err := LeaseSlot(name, 1)
		must(t, err)
		must(t, lease.Free())
	}
}

func TestReservationsMustNotOverlap(t *testing.T) {
	needOwnNamespace(t)
	var plain, red Reservation
	defer plain.Release()
	defer red.Release()
	must(t, plain.Set(&Options{Table: MainTable, ClassTables: 8900}, LabelRange{First: 100, End: 200}))

	set := func(table, classTables Table, labels LabelRange) error {
		return red.Set(&Options{VRF: VRF{Name: "red"}, Table: table, ClassTables: classTables}, labels)
	}
	must(t, set(9000, 74499, LabelRange{First: 200, End: 300}))
	must(t, set(10, 74499, LabelRange{}))
	wantRefusal(t, set(MainTable, 74499, LabelRange{}), "the agent of the default VRF has its routes in table 254 too")
	wantRefusal(t, set(8934, 74499, LabelRange{}), "has table 8934 for a QoS class")
	wantRefusal(t, set(10, 74498, LabelRange{}), "tables 74499 to 140097 overlap 8901 to 74499")
	wantRefusal(t, set(10, 74499, LabelRange{First: 199, End: 300}), "labels 199 to 299 overlap 100 to 199")

	// What red had before the refusals is still reserved, and nothing else.
	wantRefusal(t, plain.Set(&Options{Table: 10, ClassTables: 8900}, LabelRange{}), "the agent of VRF red")
	must(t, plain.Set(&Options{Table: 9000, ClassTables: 8900}, LabelRange{First: 100, End: 300}))
	red.Release()
	must(t, plain.Set(&Options{Table: 10, ClassTables: 8900}, LabelRange{}))
}
