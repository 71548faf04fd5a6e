package paths

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/netip"

	"ospfte/agent/api"
	"ospfte/agent/internal/convert"
	"ospfte/agent/internal/pathquery"
	"ospfte/agent/plan"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// maxSavedTED is the most bytes that Import reads.
const maxSavedTED = 256 << 20

// Import reads the output of "show ted --json", which may have been edited. It keeps only what
// affects path computation.
func Import(saved io.Reader) (*Network, error) {
	var areas []api.TED
	decoder := json.NewDecoder(io.LimitReader(saved, maxSavedTED))
	if err := decoder.Decode(&areas); err != nil {
		return nil, fmt.Errorf(`not the output of "ospfte show ted --json", or over 256 MiB: %w`, err)
	}
	if len(areas) == 0 {
		return nil, errors.New("it has no area")
	}

	network := &Network{
		Self:   inet.AddrFrom(areas[0].Self),
		View:   &plan.View{},
		Table:  plan.DefaultTable(),
		Groups: areas[0].GroupNames,
	}
	for _, savedArea := range areas {
		area, err := importArea(savedArea)
		if err != nil {
			return nil, fmt.Errorf("area %v: %w", savedArea.Area, err)
		}
		network.View.Areas = append(network.View.Areas, area)
	}
	return network, nil
}

// importArea builds the TED of one area.
func importArea(saved api.TED) (plan.Area, error) {
	index := nodeIndex{ids: make(map[nodeKey]te.NodeID)}
	for _, router := range saved.Routers {
		index.add(te.Node{
			ID:      inet.AddrFrom(router.ID),
			Address: inet.AddrFrom(router.Address),
			Border:  router.Border,
			Drained: router.Drained,
		})
	}

	var links []te.Link
	for _, network := range saved.Networks {
		index.add(te.Node{ID: inet.AddrFrom(network.ID), Network: true})
		for _, member := range network.Members {
			from := index.find(nodeKey{id: network.ID, isNetwork: true})
			to := index.findRouter(member.Router)
			links = append(links, te.NetworkLink(from, to, inet.AddrFrom(member.Address)))
		}
	}
	for _, link := range saved.Links {
		links = append(links, importLink(link, &index))
	}

	var stubs []te.Stub
	for _, stub := range saved.Stubs {
		if !stub.Prefix.Addr().Is4() {
			return plan.Area{}, fmt.Errorf("a stub of %v has no IPv4 prefix", stub.Router)
		}
		stubs = append(stubs, importStub(stub, &index))
	}

	self := index.findRouter(saved.Self)
	if index.err != nil {
		return plan.Area{}, index.err
	}
	areaID := wire.AreaID(inet.AddrFrom(saved.Area))
	return plan.Area{TED: te.NewTED(areaID, index.nodes, links, stubs), Self: self}, nil
}

// nodeIndex assigns node IDs to the routers and networks of a saved TED, and looks them up.
// A failed lookup sets err, so that the caller need check only once.
type nodeIndex struct {
	nodes []te.Node
	ids   map[nodeKey]te.NodeID
	err   error
}

// nodeKey identifies a node. A network's ID is its DR's address, which may also be a router ID.
type nodeKey struct {
	id        netip.Addr
	isNetwork bool
}

func (x *nodeIndex) add(node te.Node) {
	key := nodeKey{id: node.ID.Std(), isNetwork: node.Network}
	x.ids[key] = te.NodeID(len(x.nodes))
	x.nodes = append(x.nodes, node)
}

func (x *nodeIndex) find(key nodeKey) te.NodeID {
	node, found := x.ids[key]
	if !found {
		x.err = fmt.Errorf("%v is used, but is not among the routers and networks", key.id)
	}
	return node
}

func (x *nodeIndex) findRouter(id netip.Addr) te.NodeID {
	return x.find(nodeKey{id: id})
}

func importLink(link api.Link, index *nodeIndex) te.Link {
	return te.Link{
		From:         index.findRouter(link.From),
		To:           index.find(nodeKey{id: link.To, isNetwork: link.MultiAccess}),
		Local:        inet.AddrFrom(link.Local),
		Remote:       inet.AddrFrom(link.Remote),
		LocalNumber:  te.LinkNumber(link.LocalID),
		RemoteNumber: te.LinkNumber(link.RemoteID),
		IGPMetric:    te.Metric(link.IGPMetric),
		TEMetric:     te.Metric(link.TEMetric),
		Resources: te.Resources{
			Maximum:    importRate(link.Maximum),
			Reservable: importRate(link.Reservable),
			Unreserved: [te.Priorities]te.Bandwidth(convert.Each(link.Unreserved[:], importRate)),
			Groups:     te.Groups(link.AdminGroups),
			RiskGroups: convert.Each(link.SRLGs, func(srlg uint32) te.RiskGroup { return te.RiskGroup(srlg) }),
			Idle:       importOptional(link.Idle, importRate),
			Delay:      importOptional(link.Delay, importDelay),
		},
	}
}

func importStub(stub api.Stub, index *nodeIndex) te.Stub {
	imported := te.Stub{
		Prefix:    inet.PrefixFromStd(stub.Prefix),
		Router:    index.findRouter(stub.Router),
		Bandwidth: te.Unlimited,
	}
	if stub.Bandwidth != nil {
		imported.Bandwidth = importRate(*stub.Bandwidth)
	}
	return imported
}

func importRate(rate api.BitRate) te.Bandwidth { return te.Bandwidth(rate) }

// importDelay limits a delay to the range that a TE LSA can carry.
func importDelay(delay api.Seconds) te.Microseconds {
	microseconds := max(pathquery.Microseconds(delay), 0)
	return te.Microseconds(min(microseconds, float64(te.MaxDelay)))
}

// importOptional is the inverse of exportOptional.
func importOptional[From, To any](value *From, parse func(From) To) te.Optional[To] {
	if value == nil {
		return te.Optional[To]{}
	}
	return te.Some(parse(*value))
}
