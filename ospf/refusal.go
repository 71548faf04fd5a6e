package ospf

import (
	"slices"

	"ospfte/ospf/inet"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// maxRefusals bounds the memory that unknown senders can use on one interface.
const maxRefusals = 64

// refusal records why a router that we hear cannot become our neighbor. It is logged once, and
// Router.Neighbors shows it until it expires. An interface has at most one for each address.
type refusal struct {
	dropReason
	id             wire.RouterID
	address        inet.Addr
	since, expires mono.Time
}

// reportDrop counts a dropped packet and notifies the host. A problem that is new is reported as
// NeighborRefused, and anything else as PacketDropped.
func (i *iface) reportDrop(id wire.RouterID, address inet.Addr, reason dropReason) {
	i.counters.drop(reason.cause)

	event := Event{Kind: PacketDropped, Interface: i.Name, Neighbor: id, Address: address, Detail: string(reason.cause)}
	if reason.problem != "" && !i.isNeighborsOtherSubnet(id, address) {
		isNew := i.recordRefusal(id, address, reason)
		if isNew {
			event.Kind = NeighborRefused
			event.Detail = reason.problem
		}
	}
	i.router.host.Notify(event)
}

// isNeighborsOtherSubnet reports whether an address outside our subnet is that of a router that is our
// neighbor on the link at another one. A subnet that only one end has is no problem.
func (i *iface) isNeighborsOtherSubnet(id wire.RouterID, address inet.Addr) bool {
	hasNeighbor := func(other *iface) bool {
		n := other.neighborByID(id)
		return n != nil && n.address != address && n.isBidirectional()
	}
	return !i.Subnet.Contains(address) && (hasNeighbor(i) || slices.ContainsFunc(i.siblings, hasNeighbor))
}

// recordRefusal adds or renews a refusal, and reports whether it has recorded a new one.
func (i *iface) recordRefusal(id wire.RouterID, address inet.Addr, reason dropReason) bool {
	now := i.router.now
	i.refusals = slices.DeleteFunc(i.refusals, func(old refusal) bool { return old.expires <= now })

	// The sender's HelloInterval may be longer than ours, and the record must last until its next
	// Hello.
	lifetime := max(i.DeadInterval, usualDeadInterval)
	latest := refusal{dropReason: reason, id: id, address: address, since: now, expires: now.Add(lifetime)}

	at := slices.IndexFunc(i.refusals, func(old refusal) bool { return old.address == address })
	switch {
	case at >= 0 && i.refusals[at].dropReason == reason:
		i.refusals[at].expires = latest.expires
		return false
	case at >= 0:
		i.refusals[at] = latest
		return true
	case len(i.refusals) < maxRefusals:
		i.refusals = append(i.refusals, latest)
		return true
	default:
		return false
	}
}

// clearRefusal deletes the refusal of an address from which a valid Hello has come. An MTU mismatch
// is kept, since Hellos do not carry the MTU.
func (i *iface) clearRefusal(address inet.Addr) {
	i.refusals = slices.DeleteFunc(i.refusals, func(old refusal) bool {
		return old.address == address && old.cause != DropMTU
	})
}

// mtuMismatch describes the difference between the neighbor's MTU and ours.
func (n *neighbor) mtuMismatch() *dropReason {
	return refuse(DropMTU, "MTU mismatch: ours %d, theirs %d", n.iface.MTU, n.mtu)
}

// updateMTURefusal records or clears an MTU mismatch. It also records one in which our MTU is the
// larger. Only the neighbor rejects packets then, but that blocks the exchange just the same.
func (n *neighbor) updateMTURefusal() {
	i := n.iface
	if n.mtu == 0 || n.mtu == i.ipMTU() || i.IgnoreMTU {
		i.refusals = slices.DeleteFunc(i.refusals, func(old refusal) bool { return old.address == n.address })
		return
	}

	reason := n.mtuMismatch()
	isNew := i.recordRefusal(n.id, n.address, *reason)
	if isNew {
		n.notify(NeighborRefused, reason.problem)
	}
}
