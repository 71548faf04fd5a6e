package paths

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/netip"

	"ospfte/agent/api"
	"ospfte/agent/internal/convert"
	"ospfte/agent/plan"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
	"ospfte/te"
)

const maxSavedTED = 256 << 20

// Import reads what "show ted --json" printed, perhaps edited since.
func Import(saved io.Reader) (*Network, error) {
	var areas []api.TED
	if err := json.NewDecoder(io.LimitReader(saved, maxSavedTED)).Decode(&areas); err != nil {
		return nil, fmt.Errorf(`not the output of "ospfte show ted --json", or over 256 MiB: %w`, err)
	} else if len(areas) == 0 {
		return nil, errors.New("it has no area")
	}
	network := &Network{Self: inet.AddrFrom(areas[0].Self), View: &plan.View{}, Table: plan.DefaultTable(), Groups: areas[0].GroupNames}
	for _, shown := range areas {
		area, err := importArea(shown)
		if err != nil {
			return nil, fmt.Errorf("area %v: %w", shown.Area, err)
		}
		network.View.Areas = append(network.View.Areas, area)
	}
	return network, nil
}

// nodeIndex finds nodes by their IDs, and remembers any that it does not.
type nodeIndex struct {
	nodes   []te.Node
	ids     map[nodeName]te.NodeID
	missing error
}

type nodeName struct {
	id      netip.Addr
	network bool
}

func (x *nodeIndex) add(node te.Node) {
	x.ids[nodeName{node.ID.Std(), node.Network}], x.nodes = te.NodeID(len(x.nodes)), append(x.nodes, node)
}

func (x *nodeIndex) find(id netip.Addr, network bool) te.NodeID {
	node, listed := x.ids[nodeName{id, network}]
	if !listed {
		x.missing = fmt.Errorf("%v is used, but is not among the routers and networks", id)
	}
	return node
}

func importArea(shown api.TED) (plan.Area, error) {
	var (
		index = nodeIndex{ids: make(map[nodeName]te.NodeID)}
		links []te.Link
		stubs []te.Stub
	)
	for _, router := range shown.Routers {
		index.add(te.Node{ID: inet.AddrFrom(router.ID), Address: inet.AddrFrom(router.Address), Border: router.Border, Drained: router.Drained})
	}
	for _, network := range shown.Networks {
		index.add(te.Node{ID: inet.AddrFrom(network.ID), Network: true})
		for _, member := range network.Members {
			links = append(links, te.NetworkLink(index.find(network.ID, true), index.find(member.Router, false), inet.AddrFrom(member.Address)))
		}
	}
	for _, link := range shown.Links {
		links = append(links, te.Link{
			From: index.find(link.From, false), To: index.find(link.To, link.MultiAccess), Local: inet.AddrFrom(link.Local), Remote: inet.AddrFrom(link.Remote),
			LocalNumber: te.LinkNumber(link.LocalID), RemoteNumber: te.LinkNumber(link.RemoteID),
			IGPMetric: te.Metric(link.IGPMetric), TEMetric: te.Metric(link.TEMetric), Resources: importResources(link),
		})
	}
	for _, stub := range shown.Stubs {
		if !stub.Prefix.Addr().Is4() {
			return plan.Area{}, fmt.Errorf("a stub of %v has no IPv4 prefix", stub.Router)
		}
		imported := te.Stub{Prefix: inet.PrefixFromStd(stub.Prefix), Router: index.find(stub.Router, false), Bandwidth: te.Unlimited}
		if stub.Bandwidth != nil {
			imported.Bandwidth = bandwidth(*stub.Bandwidth)
		}
		stubs = append(stubs, imported)
	}
	self := index.find(shown.Self, false)
	if index.missing != nil {
		return plan.Area{}, index.missing
	}
	return plan.Area{TED: te.NewTED(wire.AreaID(inet.AddrFrom(shown.Area)), index.nodes, links, stubs), Self: self}, nil
}

func importResources(link api.Link) te.Resources {
	return te.Resources{
		Maximum: bandwidth(link.Maximum), Reservable: bandwidth(link.Reservable), Groups: te.Groups(link.AdminGroups),
		Unreserved: [te.Priorities]te.Bandwidth(convert.Each(link.Unreserved[:], bandwidth)), Idle: optional(link.Idle, bandwidth),
		RiskGroups: convert.Each(link.SRLGs, func(group uint32) te.RiskGroup { return te.RiskGroup(group) }),
		Delay: optional(link.Delay, func(delay api.Seconds) te.Microseconds {
			return te.Microseconds(min(max(microseconds(delay), 0), float64(te.MaxDelay)))
		}),
	}
}

func bandwidth(rate api.BitRate) te.Bandwidth { return te.Bandwidth(rate) }

func optional[From, To any](value *From, convert func(From) To) te.Optional[To] {
	if value == nil {
		return te.Optional[To]{}
	}
	return te.Some(convert(*value))
}
