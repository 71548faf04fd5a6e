package kernel

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// The tests of this file need no privileges.

func wantEqual[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

// decodeAttributes uses the netlink library's parser.
func decodeAttributes(t *testing.T, b []byte) map[uint16][]byte {
	t.Helper()
	parsed, err := nl.ParseRouteAttr(b)
	must(t, err)
	values := make(map[uint16][]byte)
	for _, attribute := range parsed {
		values[attribute.Attr.Type] = attribute.Value
	}
	return values
}

func TestClassRuleKeepsItsSuppressionInAHighTable(t *testing.T) {
	rule := lookupRule(ruleSelector{dscp: 46}, 8946, 23)
	rule.priority = 8917
	payload := rule.encode()
	wantEqual(t, nl.DeserializeRtMsg(payload).RtMsg, unix.RtMsg{Family: unix.AF_INET, Type: unix.FR_ACT_TO_TBL})
	wantEqual(t, decodeAttributes(t, payload[unix.SizeofRtMsg:]), map[uint16][]byte{
		unix.FRA_PRIORITY:           nl.Uint32Attr(8917),
		unix.FRA_TABLE:              nl.Uint32Attr(8946),
		unix.FRA_PROTOCOL:           {unix.RTPROT_OSPF},
		unix.FRA_SUPPRESS_PREFIXLEN: nl.Uint32Attr(23),
		fraDSCP:                     {46},
	})
}

func TestTunnelRulesAndFiltersGoFromSpecificToGeneral(t *testing.T) {
	matches := []Match{
		matching("192.0.2.1/32", "198.51.100.1/32", 46),
		matching("192.0.2.1/32", "198.51.100.1/32", Plain),
		matching("192.0.2.0/24", "198.51.100.1/32", 46),
		matching("0.0.0.0/0", "0.0.0.0/0", 46),
		matching("0.0.0.0/0", "0.0.0.0/0", Plain),
	}
	var ranks []int
	for _, incoming := range []string{"eth0", ""} {
		for _, match := range matches {
			ranks = append(ranks, tunnelRule{match: match, incoming: incoming}.rank())
		}
	}
	wantEqual(t, ranks, []int{0, 1, 16, 128, 129, 130, 131, 146, 258, 259})

	ids := []classID{defaultClass}
	for _, match := range matches {
		ids = append(ids, classifier{match: match}.firstClassID())
	}
	ids = append(ids, classifier{label: 16}.firstClassID())
	if !slices.IsSorted(ids) || len(slices.Compact(slices.Clone(ids))) != len(ids) {
		t.Errorf("the class IDs %v do not ascend", ids)
	}
}

func TestReservationsAddUpByWhatPacketsLookLike(t *testing.T) {
	match := matching("192.0.2.0/24", "198.51.100.0/24", Plain)
	got := reservationsOn(1, []Crossing{
		{Match: match, Exit: Exit{Link: 1}, Rate: 1},
		{Label: 1000, Match: match, Exit: Exit{Link: 1}, Rate: 2}, // leaves unlabelled too
		{Match: match, Exit: Exit{Link: 1, Label: 77}, Rate: 4},
		{Label: 1001, Exit: Exit{Link: 1, Label: 77}, Rate: 8},
		{Match: match, Exit: Exit{Link: 2}, Rate: 16},
	})
	if len(got) != 2 || got[classifier{match: match}] != 3 || got[classifier{label: 77}] != 12 {
		t.Errorf("reserved %v", got)
	}
}

func TestFilterKeys(t *testing.T) {
	s := &shaper{link: 1}
	labelled := s.tunnelFilter(9, classifier{label: 0x12345})
	wantEqual(t, labelled.Protocol, unix.ETH_P_MPLS_UC)
	wantEqual(t, labelled.Sel.Keys, []netlink.TcU32Key{{Mask: 0xfffff000, Val: 0x12345000}})

	unlabelled := s.tunnelFilter(9, classifier{match: matching("192.0.2.0/24", "10.0.0.0/8", 46)})
	wantEqual(t, unlabelled.Protocol, unix.ETH_P_IP)
	wantEqual(t, unlabelled.Sel.Keys, []netlink.TcU32Key{
		{Off: 12, Mask: 0xffffff00, Val: 0xc0000200},
		{Off: 16, Mask: 0xff000000, Val: 0x0a000000},
		{Off: 0, Mask: 0x00fc0000, Val: 0x00b80000},
	})
}

func TestLabelRoutes(t *testing.T) {
	exit := Exit{Link: 3, Gateway: netip.MustParseAddr("10.0.1.2")}
	if exit.labelRoute(1000).NewDst != nil || exit.defaultRoute(8964).Encap != nil {
		t.Error("an exit without a label sends one")
	}
	exit.Label = 77
	swap := exit.labelRoute(1000)
	wantEqual(t, fmt.Sprint(*swap.MPLSDst, " to ", swap.NewDst, " on ", swap.LinkIndex), "1000 to 77 on 3")

	encap, err := exit.defaultRoute(8964).Encap.Encode()
	must(t, err)
	wantEqual(t, parseEncapsulation(encap).Labels(), []Label{77})
}

func TestRetryDump(t *testing.T) {
	for _, test := range []struct {
		err          error
		failures     int
		wantAttempts int
		wantErr      error
	}{
		{err: errDumpInterrupted, failures: 2, wantAttempts: 3},
		{err: netlink.ErrDumpInterrupted, failures: 99, wantAttempts: dumpAttempts, wantErr: netlink.ErrDumpInterrupted},
		{err: unix.EPERM, failures: 99, wantAttempts: 1, wantErr: unix.EPERM},
	} {
		attempts := 0
		_, err := retryDump(func() ([]Link, error) {
			attempts++
			if attempts <= test.failures {
				return nil, test.err
			}
			return nil, nil
		})
		if attempts != test.wantAttempts || !errors.Is(err, test.wantErr) {
			t.Errorf("with %v: %d attempts ended in %v", test.err, attempts, err)
		}
	}
}
