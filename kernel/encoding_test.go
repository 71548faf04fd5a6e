package kernel

import (
	"errors"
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

func TestTunnelRulesGoFromSpecificToGeneral(t *testing.T) {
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
