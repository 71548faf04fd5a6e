package sim

import (
	"errors"
	"slices"
	"testing"
	"time"

	"ospfte/agent/tunnel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/pcc"
	"ospfte/pcc/pcep"
	"ospfte/te"
	"ospfte/te/rsvp"
)

const pceDelay = time.Second

// pceLab is paths of 2, 3 and 4 hops from a head to a tail, and a PCE that is on none of them.
type pceLab struct {
	script
	head, tail, pce *Router
	lastLinks       []*Port // of each path, at the router before the tail
}

func newPCELab(t *testing.T) pceLab {
	s, head, tail, lastLinks := parallelPaths(t, 3, false)
	server := s.AddRouter()
	s.Connect(ospf.PointToPoint, tail, server)
	tail.Reconfigure()
	head.Signalling.PCC = PCC{PCE: server, Delay: pceDelay}
	s.settle()
	return pceLab{script: s, head: head, tail: tail, pce: server, lastLinks: lastLinks}
}

// setTunnel sets the head's tunnel "a", which asks the PCE.
func (l pceLab) setTunnel(bandwidth te.Bandwidth, exclude ...pcep.Exclusion) {
	l.head.SetTunnel(tunnel.Tunnel{
		Name:     "a",
		Class:    2,
		PCE:      true,
		Request:  pcep.Request{Destination: inet.Addr(l.tail.ID), Bandwidth: bandwidth, Exclude: exclude},
		Selector: rsvp.Selector{Source: l.head.Loopback(), Destination: l.tail.Loopback()},
	})
}

func (l pceLab) setLastLink(path int, down bool) {
	l.lastLinks[path].Down = down
	l.lastLinks[path].Router.Reconfigure()
}

// wantPath checks the tunnel's hop count and who chose its path.
func (l pceLab) wantPath(hops int, by string) tunnel.Status {
	l.Helper()
	status := l.wantHops(l.head, "a", hops)
	if status.InUse.By != by {
		l.Fatalf("the path is by %q, want %q", status.InUse.By, by)
	}
	return status
}

func (l pceLab) wantFailure(status tunnel.Status, want error) {
	l.Helper()
	if !slices.ContainsFunc(status.Failures, func(a tunnel.Attempt) bool { return errors.Is(a.Err, want) }) {
		l.Fatalf("the failures are %+v, want %q", status.Failures, want)
	}
}

// wantCounts checks how many path requests the head has made, and how many LSPs it has signalled.
func (l pceLab) wantCounts(requests int, setups uint64) {
	l.Helper()
	s := l.head.Signalling
	if s.PCC.Requests != requests || s.HeadEnd.Setups != setups {
		l.Fatalf("%d requests and %d setups, want %d and %d", s.PCC.Requests, s.HeadEnd.Setups, requests, setups)
	}
}

func TestTunnelTakesThePCEsPath(t *testing.T) {
	l := newPCELab(t)
	// The PCE minimises the TE metric. The head itself would take the fewest hops.
	l.lastLinks[0].Segment.Each(func(p *Port) { p.Cost = 100 })
	l.settle()

	l.setTunnel(600 * te.Mbit)
	if status := l.wantPath(0, ""); !status.Signalling {
		t.Errorf("before the reply: %+v", status)
	}
	l.Run(pceDelay)
	l.wantPath(3, l.pce.ID.String())
	l.wantCounts(1, 1)

	// Reoptimisation asks again, and the tunnel's own reservation does not drive it off its path.
	l.Run(time.Minute + pceDelay)
	l.wantPath(3, l.pce.ID.String())
	l.wantCounts(2, 1)
}

func TestTunnelRetriesAfterNoPathWithoutFallback(t *testing.T) {
	l := newPCELab(t)
	l.head.Signalling.PCC.Fallback = true
	l.setTunnel(2 * te.Gbit)
	l.Run(pceDelay)
	status := l.wantPath(0, "")
	l.wantFailure(status, ErrNoPath)
	if len(status.Failures) != 1 {
		t.Errorf("the head also computed a path: %+v", status.Failures)
	}
	l.wantCounts(1, 0)

	l.lastLinks[2].Segment.Each(func(p *Port) { p.Bandwidth = 10 * te.Gbit })
	l.Run(10 * time.Second)
	l.wantPath(4, l.pce.ID.String())
}

func TestTunnelWaitsForAnUnreachablePCE(t *testing.T) {
	l := newPCELab(t)
	l.pce.Crash()
	l.setTunnel(te.Mbit)
	l.Run(time.Minute)
	l.wantFailure(l.wantPath(0, ""), pcc.ErrNoPCE)
	if requests := l.head.Signalling.PCC.Requests; requests > 10 {
		t.Errorf("%d requests in a minute show no back-off", requests)
	}

	l.pce.Start()
	l.settle()
	l.wantPath(2, l.pce.ID.String())
}

func TestTunnelFallsBackFromAnUnreachablePCE(t *testing.T) {
	l := newPCELab(t)
	l.lastLinks[0].Segment.Each(func(p *Port) { p.Cost = 100 })
	l.head.Signalling.PCC.Fallback = true
	l.pce.Crash()
	l.setTunnel(te.Mbit)
	l.Run(pceDelay)
	l.wantFailure(l.wantPath(2, "qos-table"), pcc.ErrNoPCE)
	l.wantCounts(1, 1)
}

func TestTunnelFallsBackFromAPCErr(t *testing.T) {
	l := newPCELab(t)
	l.head.Signalling.PCC.Fallback = true
	l.setTunnel(te.Mbit, pcep.Exclusion{Kind: pcep.ExcludeUnknown})
	l.Run(pceDelay)
	l.wantFailure(l.wantPath(2, "local"), pcc.ErrRefused)
}

func TestFailureOnThePCEsPathUsesBackupsAndThenThePCE(t *testing.T) {
	l := newPCELab(t)
	l.setTunnel(te.Mbit)
	l.Run(pceDelay)
	l.wantPath(2, l.pce.ID.String())

	// Recovery does not wait for the PCE.
	l.setLastLink(0, true)
	l.wantPath(3, "backup")
	l.wantCounts(1, 2)

	l.setLastLink(0, false)
	l.Run(30 * time.Second)
	l.wantPath(2, l.pce.ID.String())
}

func TestFailureOnThePCEsPathWithoutBackups(t *testing.T) {
	l := newPCELab(t)
	config := l.head.Signalling.Head
	config.Admission.Classes[2].Backups = 0
	l.head.Signalling.HeadEnd.Configure(config)
	l.setTunnel(te.Mbit)
	l.Run(pceDelay)
	l.wantPath(2, l.pce.ID.String())

	// Cut off from flooding, the PCE knows of the failure only from the request's exclusion.
	l.pce.Ports[1].Segment.Silent = true
	l.setLastLink(0, true)
	l.wantPath(0, "")
	l.Run(pceDelay)
	l.wantPath(3, l.pce.ID.String())
	l.wantCounts(2, 2)
}

func TestPathThatFailsBeforeThePCEsReplyIsCrankedBack(t *testing.T) {
	l := newPCELab(t)
	l.setTunnel(600 * te.Mbit)
	l.Run(pceDelay / 2)
	l.lastLinks[0].Router.tunnelTo(l.tail, "z", 2, 600*te.Mbit)
	l.Run(2 * pceDelay)
	if status := l.wantPath(3, l.pce.ID.String()); !status.InUse.Alternate {
		t.Errorf("%+v is not an alternate", status.InUse)
	}
	l.wantCounts(2, 2)
	if err := checkBookings(l.Network); err != nil {
		t.Error(err)
	}
}

func TestPCEsReplyToAnOutdatedRequestIsIgnored(t *testing.T) {
	for name, disturb := range map[string]func(pceLab){
		"changed": func(pceLab) {},
		"deleted": func(l pceLab) { l.head.DeleteTunnel("a") },
	} {
		t.Run(name, func(t *testing.T) {
			l := newPCELab(t)
			l.setTunnel(te.Mbit)
			l.Run(pceDelay / 2)
			disturb(l)
			l.setTunnel(te.Mbit, pcep.Exclusion{Address: l.lastLinks[0].Address})
			l.Run(pceDelay / 2)
			l.wantPath(0, "")
			l.wantCounts(2, 0)

			l.Run(pceDelay / 2)
			l.wantPath(3, l.pce.ID.String())
			l.wantCounts(2, 1)
		})
	}
}

func TestPCEsPathThroughARouterWithoutRSVPIsAskedForAgain(t *testing.T) {
	l := newPCELab(t)
	transit := l.lastLinks[0].Router
	transit.Crash()
	transit.Signalling = nil
	l.settle()

	l.setTunnel(te.Mbit)
	l.Run(2 * pceDelay)
	l.wantPath(3, l.pce.ID.String())
	l.wantCounts(2, 1)
}
