package sim

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"ospfte/kernel"
	"ospfte/te/sr"
)

// innerLabel stands for the rest of a stack. No router has a route for it, so a packet is dropped
// wherever it comes to the top.
const innerLabel kernel.Label = 999_999

// protections are in order, so that none comes after one that it includes.
var protections = []sr.Protection{
	sr.ProtectLink | sr.ProtectNode | sr.ProtectSRLG,
	sr.ProtectLink | sr.ProtectNode,
	sr.ProtectLink | sr.ProtectSRLG,
	sr.ProtectLink,
}

type protectedLink struct {
	link       direction
	protection sr.Protection
}

// repairJudge compares the backups of a network at rest with the oracle's.
type repairJudge struct {
	complainer
	before   *cabling
	goals    []*goal
	searches map[protectedLink]*repairSearch

	lists       int // how many were as long as those of brute force
	longestList int
}

func newRepairJudge(t *testing.T, n *Network) *repairJudge {
	t.Helper()
	return &repairJudge{
		complainer: complainer{t: t, network: n},
		before:     newCabling(n),
		goals:      goalsOf(n),
		searches:   make(map[protectedLink]*repairSearch),
	}
}

func (j *repairJudge) search(link direction, protection sr.Protection) *repairSearch {
	key := protectedLink{link, protection}
	if j.searches[key] == nil {
		o := protectedOutage(j.network, link, protection)
		j.searches[key] = newRepairSearch(j.network, j.before, link.from.Router, o)
	}
	return j.searches[key]
}

// canRepair reports whether a router has a repair list that is within its MSD.
func (j *repairJudge) canRepair(link direction, protection sr.Protection, g *goal) bool {
	labels, found := j.search(link, protection).fewestLabels(g)
	return found && labels <= int(link.from.Router.SR.MSD)
}

// labelled returns the packet that has a router's label for a prefix, if the router should have one.
func labelled(r *Router, g *goal, under ...kernel.Label) (Packet, bool) {
	index, hasSID := g.index()
	label, hasLabel := labelAt(r, index)
	packet := g.packet()
	packet.Labels = kernel.NewLabelStack(append([]kernel.Label{kernel.Label(label)}, under...)...)
	return packet, hasSID && hasLabel
}

// checkInnerLabel wants the innerLabel to come to the top only at the end of its segment.
func checkInnerLabel(journey Journey, isEnd func(*Router) bool) error {
	for _, drop := range journey.Drops {
		if drop.Unknown != innerLabel || !isEnd(drop.At) {
			return fmt.Errorf("%v drops it: %s", drop.At.ID, drop.Reason)
		}
	}
	if journey.Loop == nil && len(journey.Arrivals) > 0 {
		return errors.New("the inner label is lost")
	}
	return journey.Loop
}

// checkPrimaries wants the IGP's next hops, and a label wherever it can travel all the way.
func (j *repairJudge) checkPrimaries() {
	for _, g := range j.goals {
		for _, r := range j.network.Routers {
			if !g.isAt(r) {
				j.checkPrimary(r, g)
			}
		}
	}
}

func (j *repairJudge) checkPrimary(r *Router, g *goal) {
	links := j.before.firstLinks(r, g)
	hops := r.FIB.Route(g.prefix, 0)
	sameLink := func(hop kernel.NextHop, link direction) bool { return r.across(hop) == link.to }
	if !slices.EqualFunc(hops, links, sameLink) {
		j.complain("%v routes %v via %v, and the IGP has %d next hops", r.ID, g.prefix, hops, len(links))
		return
	}
	if journey := r.Trace(g.packet()); journey.Err() != nil {
		j.complain("from %v to %v: %v", r.ID, g.prefix, journey.Err())
	}

	packet, hasLabel := labelled(r, g)
	if !hasLabel {
		return
	}
	if journey := r.Trace(packet); journey.Err() != nil {
		j.complain("from %v, %v: %v", r.ID, packet, journey.Err())
	}
	if !j.before.labelTravels(r, g) {
		return
	}
	packet, _ = labelled(r, g, innerLabel)
	if err := checkInnerLabel(r.Trace(packet), g.isAt); err != nil {
		j.complain("from %v, %v: %v", r.ID, packet, err)
	}
	for i, hop := range hops {
		if want := outgoingLabels(links[i].to.Router, g); !slices.Equal(hop.Labels.Labels(), want) {
			j.complain("%v pushes %v for %v, want %v", r.ID, hop.Labels.Labels(), g.prefix, want)
		}
	}
}

// outgoingLabels is RFC 8665 section 5.
func outgoingLabels(next *Router, g *goal) []kernel.Label {
	sid, isEgress := g.sids[next]
	switch {
	case isEgress && sid.LastHop == sr.PopLabel:
		return nil
	case isEgress && sid.LastHop == sr.SwapExplicitNull:
		return []kernel.Label{kernel.ExplicitNull}
	default:
		packet, _ := labelled(next, g)
		return packet.Labels.Labels()
	}
}

// checkBackups judges each route that has a single next hop.
func (j *repairJudge) checkBackups() {
	for _, r := range j.network.Routers {
		for _, g := range j.goals {
			links := j.before.firstLinks(r, g)
			if !r.SR.Enabled || g.isAt(r) || len(links) != 1 {
				continue
			}
			if !protectedOutage(j.network, links[0], sr.ProtectSRLG).changes(g) {
				j.checkBackup(links[0], g)
			}
		}
		clear(j.searches)
	}
}

// checkBackup wants one of the strongest protections that have a list, along the post-convergence
// path and with the fewest labels.
func (j *repairJudge) checkBackup(link direction, g *goal) {
	r := link.from.Router
	standby := r.FIB.Standby(g.prefix)
	labels := len(standby.Labels.Labels())
	j.longestList = max(j.longestList, labels)
	if labels > int(r.SR.MSD) {
		j.complain("%v pushes %d labels to repair %v, and its MSD is %d", r.ID, labels, g.prefix, r.SR.MSD)
	}
	j.checkClaim(link, g)

	var faults []error
	var stronger []sr.Protection
	for _, protection := range protections {
		includes := func(other sr.Protection) bool { return other&protection == protection }
		if slices.ContainsFunc(stronger, includes) {
			continue
		}
		possible := j.canRepair(link, protection, g)
		err := j.checkRepair(j.search(link, protection), g)
		if err == nil {
			return
		}
		if possible {
			stronger = append(stronger, protection)
			faults = append(faults, fmt.Errorf("with protection %03b: %w", protection, err))
		}
	}
	if len(faults) > 0 {
		j.complain("%v backs %v up by %v %v: %v",
			r.ID, g.prefix, standby.Gateway, standby.Labels.Labels(), errors.Join(faults...))
	}
}

// checkClaim wants packets to survive all that the router tells the operator that it protects them from.
func (j *repairJudge) checkClaim(link direction, g *goal) {
	r := link.from.Router
	claimed := r.Planner.Forwarding(r.Planner.Calculator().ExitOf(g.prefix)).Protects
	if claimed == 0 {
		return
	}
	o := protectedOutage(j.network, link, claimed)
	staysOnLAN := r.FIB.Standby(g.prefix).Link == kernel.LinkIndex(link.from.Link)
	switch {
	case claimed == sr.ProtectNode:
		o.ports = link.to.Router.Ports
	case staysOnLAN:
		o.ports = []*Port{link.to}
	case claimed == sr.ProtectLink && !j.canRepair(link, claimed, g):
		o.ports = []*Port{link.from} // the backup may have to come back to a LAN
	}
	o.during(func() {
		if journey := r.Trace(g.packet()); journey.Err() != nil {
			j.complain("%v claims protection %03b for %v, but %v", r.ID, claimed, g.prefix, journey.Err())
		}
	})
}

// checkRepair follows a route's packets during the outage of a search.
func (j *repairJudge) checkRepair(s *repairSearch, g *goal) (err error) {
	var journeys []Journey
	s.outage.during(func() {
		journeys = append(journeys, s.plr.Trace(g.packet()))
		if packet, hasLabel := labelled(s.plr, g); hasLabel {
			journeys = append(journeys, s.plr.Trace(packet))
		}
	})

	// A packet that passes a dearer egress leaves there, so it may cost less than the IGP says.
	leastExit, greatestExit := g.exitCosts()
	want := s.after.costTo(s.plr, g) - leastExit
	for i, journey := range journeys {
		kind := [...]string{"plain", "labelled"}[i]
		if journey.Err() != nil {
			return fmt.Errorf("%s packet: %w", kind, journey.Err())
		}
		if int64(journey.Cost) > want {
			return fmt.Errorf("%s packet: cost %d, and %d after convergence", kind, journey.Cost, want)
		}
	}
	if err := j.checkRepairOfStack(s, g); err != nil {
		return err
	}

	fewest, found := s.fewestLabels(g)
	if leastExit != greatestExit {
		return nil
	}
	if !found || fewest > int(s.plr.SR.MSD) {
		return errors.New("no list fits, so the packets were lucky or were repaired again")
	}
	if labels := len(s.plr.FIB.Standby(g.prefix).Labels.Labels()); labels != fewest {
		return fmt.Errorf("%d labels, and brute force takes %d", labels, fewest)
	}
	j.lists++
	return nil
}

// checkRepairOfStack wants a repair to leave the segments under a prefix's label to its egress.
func (j *repairJudge) checkRepairOfStack(s *repairSearch, g *goal) (err error) {
	packet, hasLabel := labelled(s.plr, g, innerLabel)
	if !hasLabel || !isAllSR(j.network) {
		return nil
	}
	s.outage.during(func() { err = checkInnerLabel(s.plr.Trace(packet), g.isAt) })
	if err != nil {
		return fmt.Errorf("%v: %w", packet, err)
	}
	return nil
}

func isAllSR(n *Network) bool {
	return !slices.ContainsFunc(n.Routers, func(r *Router) bool {
		return !r.SR.Enabled || r.SR.Global.Size < sr.DefaultSettings().Global.Size
	})
}

// checkAdjacencies wants two Adj-SIDs for each neighbor of a point-to-point link. When the link fails,
// the protected one must still lead to the neighbor (RFC 9855 6.2), and the other nowhere.
func (j *repairJudge) checkAdjacencies() {
	for _, r := range j.network.Routers {
		if !r.SR.Enabled {
			continue
		}
		labels := make(map[direction]int)
		for _, labelRoute := range r.Planner.LabelRoutes() {
			if adjacency := labelRoute.Adjacency; adjacency != nil {
				port := r.Ports[adjacency.Hop.Link-1]
				link := direction{from: port, to: port.peerAt(adjacency.Hop.Gateway)}
				labels[link]++
				j.checkAdjacency(link, adjacency)
			}
		}
		for _, link := range j.before.out[r] {
			if labels[link] != 2 {
				j.complain("%v has %d Adj-SIDs for %v", r.ID, labels[link], link.to.Address)
			}
		}
		clear(j.searches)
	}
}

func (j *repairJudge) checkAdjacency(link direction, adjacency *sr.OwnAdjacency) {
	r, neighbor := link.from.Router, link.to.Router
	packet := Packet{To: neighbor.Loopback().Addr(), Labels: kernel.NewLabelStack(kernel.Label(adjacency.Label))}
	if journey := r.Trace(packet); journey.Err() != nil || len(journey.Hops) != 1 || journey.Hops[0].To != link.to {
		j.complain("Adj-SID %d of %v does not lead to %v: %v", adjacency.Label, r.ID, link.to.Address, journey.Err())
	}
	if !neighbor.SR.Enabled {
		return
	}

	packet.Labels = kernel.NewLabelStack(kernel.Label(adjacency.Label), innerLabel)
	search := j.search(link, sr.ProtectLink)
	var journey Journey
	search.outage.during(func() { journey = r.Trace(packet) })
	if !adjacency.Protected {
		if len(journey.Hops) > 0 {
			j.complain("the unprotected Adj-SID %d of %v has a backup", adjacency.Label, r.ID)
		}
		return
	}

	segments, found := search.segments[neighbor]
	needsNoBackup := !found || segments > int(r.SR.MSD)
	if needsNoBackup && journey.Loop == nil {
		return
	}
	if err := checkInnerLabel(journey, func(at *Router) bool { return at == neighbor }); err != nil {
		j.complain("the protected Adj-SID %d of %v, to %v: %v", adjacency.Label, r.ID, link.to.Address, err)
		return
	}
	isPostConvergence := func(protection sr.Protection) bool {
		return int64(journey.Cost) == j.search(link, protection).after.distance(r, neighbor)
	}
	if !isPostConvergence(sr.ProtectLink) && !isPostConvergence(sr.ProtectLink|sr.ProtectSRLG) {
		j.complain("the backup of the Adj-SID %d of %v is no post-convergence path", adjacency.Label, r.ID)
	}
}

func (j *repairJudge) logLists() {
	j.t.Logf("%d lists are as long as the oracle's, the longest of %d labels", j.lists, j.longestList)
}

func TestRepairListsEqualBruteForce(t *testing.T) {
	t.Parallel()
	eachSRNetwork(t, *seeds/3, []srFlavor{plainSR, completeSR, patchySR}, func(t *testing.T, build func() *Network) {
		t.Helper()
		j := newRepairJudge(t, started(build()))
		j.checkPrimaries()
		j.checkBackups()
		j.checkAdjacencies()
		j.logLists()
	})
}
