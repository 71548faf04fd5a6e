package kernel

import (
	"fmt"
	"net"
	"os"
	"strings"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

var testLabels = LabelRange{First: 1000, End: 2000}

func kernelHasMPLS() bool {
	_, err := os.Stat("/proc/sys/net/mpls")
	return err == nil
}

func TestWithoutMPLSOnlyLabelsAreRefused(t *testing.T) {
	r := newTunnelRig(t, testLabels)
	if kernelHasMPLS() {
		t.Skip("this kernel has MPLS")
	}
	if EnableMPLS(testLabels) == nil || AcceptMPLS("near0") == nil {
		t.Error("MPLS could be turned on")
	}
	unlabelled := Crossing{Match: matching("0.0.0.0/0", "20.0.0.0/8", Plain), Exit: r.exits[0]}
	r.sync(nil, unlabelled)

	labelled := Crossing{Label: 1000, Exit: r.exits[1]}
	err := r.tunnels.Sync([]Crossing{unlabelled, labelled}, nil)
	if err == nil || !strings.HasPrefix(err.Error(), "adding label 1000: ") {
		t.Errorf("Sync returned %v", err)
	}
	if !r.tunnels.Lacks(labelled) || r.tunnels.Lacks(unlabelled) {
		t.Errorf("missing: the label %v, the rule %v", r.tunnels.Lacks(labelled), r.tunnels.Lacks(unlabelled))
	}
}

// wantLabels compares the routes that push, swap or pop a label. It needs no iproute2, so that
// it can run in a bare virtual machine.
func (r *tunnelRig) wantLabels(want ...string) {
	r.Helper()
	routes, err := netlink.RouteListFiltered(netlink.FAMILY_ALL, &netlink.Route{}, netlink.RT_FILTER_TABLE)
	must(r.T, err)
	var lines strings.Builder
	for _, route := range routes {
		switch {
		case route.Encap != nil:
			fmt.Fprintf(&lines, "table %d to %v via %v\n", route.Table, route.Encap, route.Gw)
		case route.MPLSDst != nil:
			via, _ := route.Via.(*netlink.Via)
			fmt.Fprintf(&lines, "%d to %v via %v\n", *route.MPLSDst, route.NewDst, via.Addr)
		}
	}
	r.wantLines(lines.String(), "via", want...)
}

func TestLabelsArePushedSwappedAndPopped(t *testing.T) {
	r := newTunnelRig(t, testLabels)
	if !kernelHasMPLS() {
		t.Skip("this kernel has no MPLS")
	}
	must(t, EnableMPLS(testLabels))
	must(t, netlink.RouteAdd(&netlink.Route{
		MPLSDst:   new(1500),
		LinkIndex: int(r.exits[0].Link),
		Via:       &netlink.Via{AddrFamily: unix.AF_INET, Addr: net.IPv4(10, 0, 1, 9).To4()},
		Protocol:  unix.RTPROT_STATIC,
	}))
	const static = "1500 to <nil> via 10.0.1.9"
	labelled := func(exit Exit, label Label) Exit {
		exit.Label = label
		return exit
	}
	push := Crossing{Match: matching("0.0.0.0/0", "20.0.0.0/8", Plain), Exit: labelled(r.exits[0], 77)}
	swap := Crossing{Label: 1000, Exit: labelled(r.exits[1], 88)}
	pop := Crossing{Label: 1001, Exit: r.exits[1]}
	r.sync(nil, push, swap, pop)
	r.wantLabels(static, "table 8964 to 77 via 10.0.1.2", "1000 to 88 via 10.0.2.2", "1001 to <nil> via 10.0.2.2")

	r.open()
	swap.Exit = labelled(r.exits[0], 99)
	r.sync(nil, push, swap)
	r.wantLabels(static, "table 8964 to 77 via 10.0.1.2", "1000 to 99 via 10.0.1.2")

	taken := Crossing{Label: 1500, Exit: r.exits[1]}
	if err := r.tunnels.Sync([]Crossing{taken}, nil); err == nil || !r.tunnels.Lacks(taken) {
		t.Errorf("another owner's label was taken: %v", err)
	}
	r.wantLabels(static)
}
