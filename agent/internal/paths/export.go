package paths

import (
	"ospfte/agent/api"
	"ospfte/agent/internal/convert"
	"ospfte/agent/plan"
	"ospfte/te"
)

// ShowClass puts a class in the terms of the API.
func ShowClass(class te.Class) api.Class {
	return api.Class{DSCP: uint8(class.DSCP), Bandwidth: api.BitRate(class.Bandwidth)}
}

// Export returns all of an area that Import needs to find the same paths.
func Export(area plan.Area, groups map[string]uint8) api.TED {
	ted := area.TED
	shown := api.TED{
		Area: convert.Dotted(ted.Area), Self: ted.Nodes[area.Self].ID.Std(), GroupNames: groups,
		Routers: []api.Router{}, Networks: []api.Network{}, Links: []api.Link{},
	}
	for id, node := range ted.Nodes {
		first, end := ted.LinksFrom(te.NodeID(id))
		if node.Network {
			members := convert.Each(ted.Links[first:end], func(link te.Link) api.Member {
				return api.Member{Router: ted.Nodes[link.To].ID.Std(), Address: link.Remote.Std()}
			})
			shown.Networks = append(shown.Networks, api.Network{ID: node.ID.Std(), Prefix: node.Prefix.Std(), Members: members})
			continue
		}
		shown.Routers = append(shown.Routers, api.Router{
			ID: node.ID.Std(), Address: convert.Optional(node.Address), Border: node.Border, Drained: node.Drained,
			Classes: convert.Each(node.Classes, ShowClass), PCE: convert.Optional(node.PCE.Address), RSVP: node.RSVP,
		})
		for _, link := range ted.Links[first:end] {
			shown.Links = append(shown.Links, exportLink(ted, link))
		}
	}
	shown.Stubs = convert.Each(ted.Stubs, func(stub te.Stub) api.Stub {
		limit := te.Optional[te.Bandwidth]{Value: stub.Bandwidth, Known: stub.Bandwidth != te.Unlimited}
		return api.Stub{Prefix: stub.Prefix.Std(), Router: ted.Nodes[stub.Router].ID.Std(), Bandwidth: pointer(limit, bitRate)}
	})
	return shown
}

func exportLink(ted *te.TED, link te.Link) api.Link {
	return api.Link{
		From: ted.Nodes[link.From].ID.Std(), To: ted.Nodes[link.To].ID.Std(), MultiAccess: ted.Nodes[link.To].Network,
		Local: convert.Optional(link.Local), Remote: convert.Optional(link.Remote), LocalID: uint32(link.LocalNumber), RemoteID: uint32(link.RemoteNumber),
		IGPMetric: uint32(link.IGPMetric), TEMetric: uint32(link.TEMetric), AdminGroups: uint32(link.Groups),
		Maximum: bitRate(link.Maximum), Reservable: bitRate(link.Reservable), Available: bitRate(link.Available()),
		Unreserved: [te.Priorities]api.BitRate(convert.Each(link.Unreserved[:], bitRate)),
		SRLGs:      convert.Each(link.RiskGroups, func(group te.RiskGroup) uint32 { return uint32(group) }),
		Delay:      pointer(link.Delay, func(delay te.Microseconds) api.Seconds { return api.Seconds(delay) / 1e6 }),
		Loss:       pointer(link.Loss, te.Loss.Percent),
		Residual:   pointer(link.Residual, bitRate), Idle: pointer(link.Idle, bitRate), Utilised: pointer(link.Utilised, bitRate),
	}
}

func bitRate(bandwidth te.Bandwidth) api.BitRate { return api.BitRate(bandwidth) }

func pointer[From, To any](value te.Optional[From], convert func(From) To) *To {
	if !value.Known {
		return nil
	}
	return new(convert(value.Value))
}
