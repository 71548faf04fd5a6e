package route

import (
	"maps"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// External is a route from outside OSPF that we advertise (12.4.4).
type External struct {
	Metric wire.Metric
	Type2  bool
	Tag    wire.RouteTag
	// Gateway becomes the forwarding address if it is on a network that we
	// share with other OSPF routers, who can then skip the hop through us.
	Gateway inet.Addr
	// Unbacked says that we advertise the route without having it.
	Unbacked bool
}

// Redistribute advertises an external route from the next Advance on.
func (c *Calculator) Redistribute(prefix inet.Prefix, external External) {
	b := &c.border
	if old, had := b.redistributed[prefix]; !had || old != external {
		b.redistributed[prefix] = external
		b.touched = append(b.touched, prefix)
	}
}

// Withdraw undoes Redistribute.
func (c *Calculator) Withdraw(prefix inet.Prefix) {
	b := &c.border
	if _, had := b.redistributed[prefix]; had {
		delete(b.redistributed, prefix)
		b.touched = append(b.touched, prefix)
	}
}

// Redistributes reports whether we advertise a route that we have from outside OSPF.
func (c *Calculator) Redistributes(prefix inet.Prefix) bool {
	external, ours := c.border.redistributed[prefix]
	return ours && !external.Unbacked
}

// outlets is all about our place in the network that shapes external LSAs.
// Only when it changes do they all need another look.
type outlets struct {
	normal  bool // we are in an area that takes AS-external-LSAs
	nssas   []nssaOutlet
	transit []transitNetwork
}

type nssaOutlet struct {
	area        wire.AreaID
	address     inet.Addr // one of ours that the area can reach
	defaultCost wire.Metric
	sendDefault bool
}

type transitNetwork struct {
	area   wire.AreaID
	subnet inet.Prefix
}

func (c *Calculator) findOutlets() outlets {
	var o outlets
	for _, t := range c.areas {
		area := c.areaConfig(t.area)
		if len(t.attachments) == 0 {
			continue
		}
		o.normal = o.normal || area.Type == ospf.NormalArea
		if area.Type == ospf.NSSA {
			o.nssas = append(o.nssas, nssaOutlet{
				area: t.area, address: stableAddress(t.attachments),
				sendDefault: c.local.Border && area.defaultAsNSSA(), defaultCost: c.advertisedCost(Path{Cost: area.DefaultCost}), // RFC 3101 2.7
			})
		}
		for _, attachment := range t.attachments {
			if attachment.Type == wire.LinkTransit {
				o.transit = append(o.transit, transitNetwork{t.area, attachment.Subnet})
			}
		}
	}
	return o
}

// stableAddress prefers a loopback, then a stub network (RFC 3101 2.3).
func stableAddress(attachments []ospf.Attachment) inet.Addr {
	var best inet.Addr
	bestScore := 0
	for _, a := range attachments {
		score := 0
		switch stub, isStub := a.Stub(); {
		case isStub && stub == inet.Host(a.Local):
			score = 3
		case isStub && stub.Contains(a.Local):
			score = 2
		case !a.Unnumbered:
			score = 1
		}
		if score > bestScore || score > 0 && score == bestScore && a.Local < best {
			best, bestScore = a.Local, score
		}
	}
	return best
}

// advertiseExternals brings our AS-external- and NSSA-LSAs up to date.
func (c *Calculator) advertiseExternals(ranSPF bool) {
	b := &c.border
	if ranSPF {
		fresh := c.findOutlets()
		if b.forgotten || fresh.normal != b.outlets.normal || !slices.Equal(fresh.nssas, b.outlets.nssas) ||
			!slices.Equal(fresh.transit, b.outlets.transit) {
			for _, old := range b.outlets.nssas {
				if !slices.ContainsFunc(fresh.nssas, func(n nssaOutlet) bool { return n.area == old.area }) {
					b.in(wire.LSANSSA, old.area).replace(nil)
				}
			}
			b.outlets, b.forgotten = fresh, false
			b.touched = append(slices.AppendSeq(b.touched, maps.Keys(b.redistributed)), inet.Prefix{})
		}
	}
	slices.SortFunc(b.touched, inet.Prefix.Compare)
	for _, prefix := range slices.Compact(b.touched) {
		c.advertiseExternal(prefix)
	}
	b.touched = nil
}

func (c *Calculator) advertiseExternal(prefix inet.Prefix) {
	b := &c.border
	external, ours := b.redistributed[prefix]
	says := advert{metric: external.Metric, type2: external.Type2, tag: external.Tag}
	var gatewayArea *Area
	for _, network := range b.outlets.transit {
		if external.Gateway != 0 && network.subnet.Contains(external.Gateway) {
			area := c.areaConfig(network.area)
			gatewayArea = &area
		}
	}

	if translated, has := b.translated[prefix]; ours && b.outlets.normal {
		wide := says
		if gatewayArea != nil && gatewayArea.Type == ospf.NormalArea {
			wide.forwarding = external.Gateway
		}
		b.in(wire.LSAExternal, 0).set(prefix, wide)
	} else if has {
		b.in(wire.LSAExternal, 0).set(prefix, translated)
	} else {
		b.in(wire.LSAExternal, 0).withdraw(prefix)
	}

	for _, nssa := range b.outlets.nssas {
		local := says
		// RFC 3101 2.4: what we advertise AS-wide ourselves needs no translation.
		if local.propagate = !b.outlets.normal; gatewayArea != nil && gatewayArea.ID == nssa.area {
			local.forwarding = external.Gateway
		} else if local.propagate {
			local.forwarding = nssa.address
		}
		switch lsas := b.in(wire.LSANSSA, nssa.area); {
		case ours && (local.forwarding != 0 || !local.propagate):
			lsas.set(prefix, local)
		case prefix.Bits() == 0 && nssa.sendDefault:
			lsas.set(prefix, advert{metric: nssa.defaultCost, type2: true})
		default:
			lsas.withdraw(prefix)
		}
	}
}
