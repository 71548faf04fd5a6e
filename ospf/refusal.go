package ospf

import (
	"slices"

	"ospfte/ospf/inet"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// maxRefusals bounds what strangers can make an interface remember.
const maxRefusals = 64

// refusal is why a router that we hear cannot become our neighbor.
type refusal struct {
	drop
	id           wire.RouterID
	address      inet.Addr
	first, until mono.Time
}

// reject counts a dropped packet and remembers any advice that comes with it.
func (i *iface) reject(id wire.RouterID, address inet.Addr, verdict drop) {
	i.counters.drop(verdict.cause)
	event := Event{Kind: PacketDropped, Interface: i.Name, Neighbor: id, Address: address, Detail: string(verdict.cause)}
	if verdict.advice != "" && i.remember(refusal{drop: verdict, id: id, address: address}) {
		event.Kind, event.Detail = NeighborRefused, verdict.advice
	}
	i.router.host.Notify(event)
}

// remember reports whether the refusal is news.
func (i *iface) remember(fresh refusal) bool {
	now := i.router.now
	// Its Hello interval may be anything, so outlast the usual ones.
	fresh.first, fresh.until = now, now.Add(max(i.DeadInterval, usualDeadInterval))
	i.refusals = slices.DeleteFunc(i.refusals, func(old refusal) bool { return old.until <= now })
	at := slices.IndexFunc(i.refusals, func(old refusal) bool { return old.address == fresh.address })
	switch {
	case at >= 0 && i.refusals[at].drop == fresh.drop:
		i.refusals[at].until = fresh.until
		return false
	case at >= 0:
		i.refusals[at] = fresh
	case len(i.refusals) < maxRefusals:
		i.refusals = append(i.refusals, fresh)
	default:
		return false
	}
	return true
}

// pardon forgets why Hellos from an address were refused. An MTU mismatch
// stands, since Hellos do not show it.
func (i *iface) pardon(address inet.Addr) {
	i.refusals = slices.DeleteFunc(i.refusals, func(old refusal) bool {
		return old.address == address && old.cause != DropMTU
	})
}
