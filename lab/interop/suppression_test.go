package interop

import (
	"fmt"
	"strings"
	"testing"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

const hidden = "prefix-suppression = true\n"

// Neither FRR 8.4 nor BIRD can hide a prefix, but both must route across links whose other end does.
func TestHiddenLinksToFRRAndBIRD(t *testing.T) {
	shapes := []shape{
		same(p2p, "subnet"), same(p2p, "/31"), same(p2p, "peer"),
		same(multipoint, "subnet"),
		// FRR 8.4 installs the host route to a DR that hides the network, and then drops the DR as a next hop.
		same(broadcast, "subnet").with(isBIRD), same(nbma, "subnet").with(isBIRD),
	}
	lab := newLab(t)
	var checks []func()
	for _, far := range []implementation{isFRR, isBIRD} {
		shapes := shapesFor(far, shapes)
		// Ours has the higher router ID, and so becomes DR.
		them := &side{Node: lab.Node(string(far))}
		us := &side{Node: lab.Node("beside-" + string(far)), hidden: true}
		connect(lab, us, them, shapes)
		us.start(isOurs)
		them.start(far)
		checks = append(checks, func() { wantWorkingLinks(lab, us, them, shapes) })
	}
	for _, check := range checks {
		check()
	}
}

// All links between our routers are hidden. The way from head to tail crosses each type of network,
// and a virtual link joins the two across area 1. FRR watches from the backbone behind head.
func TestHiddenLinksCarryRoutesVirtualLinksAndTunnels(t *testing.T) {
	lab := newLab(t)
	head, second, third, tail := lab.Node("head"), lab.Node("second"), lab.Node("third"), lab.Node("tail")
	watcher := lab.Node("frr")
	_, atSecond := lab.Link(head, second)
	_, atThird := lab.Link(second, third)
	lab.Link(third, tail)
	toWatcher, _ := lab.Link(head, watcher)

	link := func(name, network string) string {
		return netlab.Interface(name, network) + "area = 1\nbandwidth = '1Gbit'\n" + hidden
	}
	virtualLinkTo := func(peer *netlab.Node) string {
		return fmt.Sprintf("[[virtual-link]]\ntransit-area = 1\npeer = '%v'\nhello-interval = 1\n", peer.ID)
	}
	common := "[rsvp]\nmpls = false\n" + videoClass + netlab.PassiveLoopback + "area = 1\n"
	frrOn(watcher, p2p, "")
	agent := head.Agent(common + link("eth0", p2p) + netlab.Interface("eth1", p2p) + virtualLinkTo(tail))
	second.Agent(common + link("eth0", p2p) + link("eth1", broadcast))
	third.Agent(common + link("eth0", broadcast) + link("eth1", multipoint))
	tail.Loopback().AddAddress("192.0.2.1/32")
	inArea2 := "[[interface]]\nname = 'lo'\naddresses = '192.0.2.0/24'\narea = 2\n"
	tail.Agent(common + link("eth0", multipoint) + inArea2 + virtualLinkTo(head))

	// Only the virtual link brings area 2 to the backbone.
	watcher.AwaitPath(netlab.Addr("192.0.2.1"), 0, toWatcher, atSecond, atThird)
	for _, node := range []*netlab.Node{watcher, head, tail} {
		routes, err := node.OSPFRoutes()
		lab.Check(err)
		for prefix := range routes {
			isEndpoint := prefix == "10.0.1.1/32" || prefix == "10.0.3.2/32"
			if strings.HasPrefix(prefix, "10.0.") && prefix != "10.0.4.0/24" && !isEndpoint {
				t.Errorf("%s has a route to %s", node.Name, prefix)
			}
		}
	}

	lab.Await("a class route", func() error {
		routes, err := head.Routes(8900+video, 188)
		if routes[tail.Host()] != atSecond.String() {
			return fmt.Errorf("there are %v", routes)
		}
		return err
	})
	agent.MustCLI("tunnel", "add", "voice", "--to", tail.ID.String(), "--bandwidth", "10Mbit", "--dscp", "EF")
	agent.AwaitTunnel("voice", func(t api.Tunnel) bool { return isUp(t) && len(t.Route) == 3 })
	head.AwaitPing(tail.ID)
}
