package mpls

import (
	"fmt"
	"os"
	"testing"

	"github.com/vishvananda/netlink"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
	"ospfte/lab/vm"
)

func TestMain(m *testing.M) { os.Exit(vm.Main(m.Run)) }

// The plain route from a to d is direct, and too narrow for the tunnel.
func TestLabelsCarryATunnelThatThePCEChose(t *testing.T) {
	lab := netlab.New(t, netlab.Binary())
	a, b, c, d := lab.Node("a"), lab.Node("b"), lab.Node("c"), lab.Node("d")
	lab.Link(a, d)
	lab.Link(a, b)
	lab.Link(b, c)
	_, last := lab.Link(c, d)
	ports := netlab.PassiveLoopback + "[[interface]]\nname = 'eth*'\nnetwork = 'point-to-point'\nhello-interval = 2\ndead-interval = 40\n"
	head := a.Agent(fmt.Sprintf("[[pcc.pce]]\naddress = '%v'\n", d.ID) + ports + netlab.Interface("eth0", "point-to-point") + "bandwidth = '10Mbit'\ncost = 1\n")
	b.Agent(ports)
	third := c.Agent(ports)
	d.Agent(fmt.Sprintf("[pce]\nlisten = '%v'\nallow = ['10.255.0.0/24']\n", d.ID) + ports + netlab.Interface("eth0", "point-to-point"))
	head.MustCLI("tunnel", "add", "wide", "--to", d.ID.String(), "--bandwidth", "100M", "--pce", "--objective", "mcp")

	wantLabels := func(node *netlab.Node, want int) {
		lab.Await(fmt.Sprintf("%d labels on %s", want, node.Name), func() error {
			routes, err := node.Netlink.RouteList(nil, netlink.FAMILY_MPLS)
			if err == nil && len(routes) != want {
				err = fmt.Errorf("it has %v", routes)
			}
			return err
		})
	}
	wantCarried := func(forwarding string, meanwhile func()) {
		head.AwaitTunnel("wide", func(t api.Tunnel) bool { return t.Forwarding == forwarding && t.ComputedBy == "10.255.0.4:4189" })
		before := last.Link().Attrs().Statistics.RxPackets
		stop := a.PingStream(d.ID, 0)
		meanwhile()
		lab.Await("packets by the long way", func() error {
			if count := last.Link().Attrs().Statistics.RxPackets - before; count < 300 {
				return fmt.Errorf("%d so far", count)
			}
			return nil
		})
		if sent, lost := stop(); lost > 0 {
			t.Errorf("%d of %d packets were lost", lost, sent)
		}
	}
	wantCarried("mpls", func() {
		head.MustCLI("tunnel", "modify", "wide", "--bandwidth", "200M")
		head.AwaitTunnel("wide", func(t api.Tunnel) bool { return t.Reserved == 200e6 })
	})
	wantLabels(b, 1)
	wantLabels(c, 1)
	if rules, err := b.Netlink.RuleList(netlink.FAMILY_V4); err != nil || len(rules) != 3 {
		t.Errorf("b has rules of ours: %v, %v", rules, err)
	}

	third.Reload("[rsvp]\nmpls = false\n" + ports)
	wantCarried("mixed", func() {})
	wantLabels(c, 0)
	head.MustCLI("tunnel", "delete", "wide")
	wantLabels(b, 0)
}
