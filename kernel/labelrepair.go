package kernel

import "maps"

// This file does local repair for labelled packets. A label route of Linux has no backup next hop, so
// the FIB replaces each one that a failure affects. It does so before any other work, and from what it
// knows of the links already. The ordinary sync follows, and tells the clients of any refusal.

// labelPaths chooses the next hops of label routes.
type labelPaths struct {
	links  tunnelLinks
	failed failedNeighbors
	local  []NextHop // into this router
}

func (t *tunnelReconciler) labelPaths() *labelPaths {
	local := NextHop{Link: t.links.localLink(t.options.VRF)}
	return &labelPaths{links: t.links, failed: t.failedNeighbors, local: []NextHop{local}}
}

func (p *labelPaths) hasFailed(hop NextHop) bool {
	return !p.links[hop.Link].up || p.failed.hasGatewayOf(hop)
}

// workingHops returns the next hops that have not failed or, if there are none, the standby unless that has.
func (p *labelPaths) workingHops(c *CrossConnect) []NextHop {
	if len(c.NextHops) == 0 {
		return p.links.existingHops(p.local)
	}
	if hops := hopsWithout(c.NextHops, p.hasFailed); len(hops) > 0 {
		return hops
	}
	if !p.hasFailed(c.Standby) { // the zero NextHop is on no link that is up
		return []NextHop{c.Standby}
	}
	return nil
}

// bestHops is workingHops, but a route without any keeps its next hops, and so works as soon as one does.
func (p *labelPaths) bestHops(c *CrossConnect) []NextHop {
	if hops := p.workingHops(c); len(hops) > 0 {
		return hops
	}
	return p.links.existingHops(c.NextHops)
}

// loseLink notes that a link is down.
func (t *tunnelReconciler) loseLink(index LinkIndex) {
	link := t.links[index]
	if !link.up {
		return
	}
	link.up = false
	t.links[index] = link
	t.linksRead = false // it may be up again already
	if t.usedLinks[index] {
		t.repairDue = true
	}
}

// followNeighbors notes which neighbors have failed.
func (t *tunnelReconciler) followNeighbors(failed failedNeighbors) {
	if !maps.Equal(failed, t.failedNeighbors) {
		t.failedNeighbors = failed
		t.repairDue = true
	}
}

// repair gives the label routes their working next hops. A sync must follow, which meets any error again.
func (t *tunnelReconciler) repair(wanted *TunnelSet) {
	if t.labels.read(wanted.Labels, t.owners()) != nil {
		return
	}
	failures := make(map[int]error)
	_ = t.labels.write(wanted.CrossConnects, t.labelPaths().workingHops, t.options.protocol(), failures)
}

// repairLabelsOn is repairLabels after news that a link is down, which the tunnels' watcher may not have had yet.
func (f *FIB) repairLabelsOn(link LinkIndex) {
	if f.tunnels.phase == tunnelsInCharge {
		f.tunnels.reconciler.loseLink(link)
	}
	f.repairLabels()
}

// repairLabels takes in the news, and moves the label routes off the links and neighbors that have failed.
// It costs next to nothing if there are no new ones, and may be called whenever serveTunnels may.
func (f *FIB) repairLabels() {
	t := f.tunnels
	if t.phase != tunnelsInCharge {
		return
	}
	reconciler := t.reconciler
	t.takeChanges()
	reconciler.followNeighbors(f.neighbors.latest())
	if !reconciler.repairDue {
		return
	}

	if len(reconciler.labels.installed) > 0 {
		t.takeAllChanges()
		reconciler.repair(&t.merged.TunnelSet)
	}
	reconciler.repairDue = false
	t.schedule(settleTime)
}
