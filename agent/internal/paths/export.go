package paths

import (
	"ospfte/agent/api"
	"ospfte/agent/internal/convert"
	"ospfte/agent/plan"
	"ospfte/te"
)

// ShowClass converts a QoS class to the API's form.
func ShowClass(class te.Class) api.Class {
	return api.Class{DSCP: uint8(class.DSCP), Bandwidth: api.BitRate(class.Bandwidth)}
}

// Export converts an area's TED to the API's form. That has all that Import needs to find the same
// paths. groups has the bit of each named administrative group.
func Export(area plan.Area, groups map[string]uint8) api.TED {
	ted := area.TED
	exported := api.TED{
		Area:       convert.Dotted(ted.Area),
		Self:       ted.Nodes[area.Self].ID.Std(),
		GroupNames: groups,
		// An empty list must be [] in JSON, and not null.
		Routers:  []api.Router{},
		Networks: []api.Network{},
		Links:    []api.Link{},
	}

	for id, node := range ted.Nodes {
		first, end := ted.LinksFrom(te.NodeID(id))
		links := ted.Links[first:end]
		if node.Network {
			exported.Networks = append(exported.Networks, exportNetwork(ted, node, links))
			continue
		}

		exported.Routers = append(exported.Routers, exportRouter(node))
		for _, link := range links {
			exported.Links = append(exported.Links, exportLink(ted, link))
		}
	}

	exported.Stubs = convert.Each(ted.Stubs, func(stub te.Stub) api.Stub { return exportStub(ted, stub) })
	return exported
}

func exportRouter(node te.Node) api.Router {
	return api.Router{
		ID:      node.ID.Std(),
		Address: convert.Optional(node.Address),
		Border:  node.Border,
		Drained: node.Drained,
		Classes: convert.Each(node.Classes, ShowClass),
		PCE:     convert.Optional(node.PCE.Address),
		RSVP:    node.RSVP,
	}
}

// exportNetwork converts a transit network. The links that leave it have no TE attributes, so they
// are shown only as a list of the attached routers.
func exportNetwork(ted *te.TED, node te.Node, links []te.Link) api.Network {
	members := convert.Each(links, func(link te.Link) api.Member {
		return api.Member{Router: ted.Nodes[link.To].ID.Std(), Address: link.Remote.Std()}
	})
	return api.Network{ID: node.ID.Std(), Prefix: node.Prefix.Std(), Members: members}
}

func exportLink(ted *te.TED, link te.Link) api.Link {
	return api.Link{
		From:        ted.Nodes[link.From].ID.Std(),
		To:          ted.Nodes[link.To].ID.Std(),
		MultiAccess: ted.Nodes[link.To].Network,
		Local:       convert.Optional(link.Local),
		Remote:      convert.Optional(link.Remote),
		LocalID:     uint32(link.LocalNumber),
		RemoteID:    uint32(link.RemoteNumber),

		IGPMetric:   uint32(link.IGPMetric),
		TEMetric:    uint32(link.TEMetric),
		AdminGroups: uint32(link.Groups),
		SRLGs:       convert.Each(link.RiskGroups, func(srlg te.RiskGroup) uint32 { return uint32(srlg) }),

		Maximum:    exportRate(link.Maximum),
		Reservable: exportRate(link.Reservable),
		Available:  exportRate(link.Available()),
		Unreserved: [te.Priorities]api.BitRate(convert.Each(link.Unreserved[:], exportRate)),

		Delay:    exportOptional(link.Delay, exportDelay),
		Loss:     exportOptional(link.Loss, te.Loss.Percent),
		Residual: exportOptional(link.Residual, exportRate),
		Idle:     exportOptional(link.Idle, exportRate),
		Utilised: exportOptional(link.Utilised, exportRate),
	}
}

func exportStub(ted *te.TED, stub te.Stub) api.Stub {
	exported := api.Stub{Prefix: stub.Prefix.Std(), Router: ted.Nodes[stub.Router].ID.Std()}
	if stub.Bandwidth != te.Unlimited {
		exported.Bandwidth = new(exportRate(stub.Bandwidth))
	}
	return exported
}

func exportRate(bandwidth te.Bandwidth) api.BitRate { return api.BitRate(bandwidth) }

func exportDelay(delay te.Microseconds) api.Seconds {
	return api.Seconds(delay) / microsecondsPerSecond
}

// exportOptional converts an optional value to a pointer, which is nil if there is no value.
func exportOptional[From, To any](value te.Optional[From], export func(From) To) *To {
	if !value.Known {
		return nil
	}
	return new(export(value.Value))
}
