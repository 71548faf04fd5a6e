package sr

import (
	"fmt"
	"testing"

	"ospfte/ospf"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// adjacencySID returns an Adj-SID or, with a neighbor, a LAN Adj-SID.
func adjacencySID(label Label, neighbor number) adjacencySIDTLV {
	sid := adjacencySIDTLV{value: sidValue{number: uint32(label), isLabel: true}, flags: adjacencyIsValue | adjacencyIsLocal}
	if neighbor != 0 {
		sid.neighbor = routerID(neighbor)
	}
	return sid
}

func linkOf(a ospf.Attachment, sids ...adjacencySIDTLV) linkTLV {
	return linkTLV{kind: a.Type, id: a.ID, data: a.Data, sids: sids}
}

func (n *network) advertiseLink(router number, id wire.OpaqueInstance, link linkTLV) {
	n.opaque(0, router, opaqueExtendedLink, id, link.append(nil))
}

// adjacenciesOf describes a router's Adj-SIDs in the backbone by label, Link Data and neighbor.
func (n *network) adjacenciesOf(router number) []string {
	area := n.build().Areas[0]
	var lines []string
	for _, sid := range n.router(area, router).Adjacencies {
		neighbor := uint8(area.Vertices[sid.Neighbor].ID)
		lines = append(lines, fmt.Sprintf("%d from %v to %d", sid.Label, area.Edges[sid.Edge].Data, neighbor))
	}
	return lines
}

func TestAdjacencySIDsOfParallelLinks(t *testing.T) {
	n := newNetwork(t, 2)
	n.connect(0, 7, us, 2)
	n.advertiseLink(2, 1, linkOf(pointToPoint(0, 7, 2, us), adjacencySID(15007, 0)))
	n.advertiseLink(2, 2, linkOf(pointToPoint(0, 2, 2, us), adjacencySID(15002, 0)))
	n.advertiseLink(2, 3, linkOf(pointToPoint(0, 2, 2, us), adjacencySID(15003, 0))) // the same link again
	n.advertiseLink(2, 0, linkOf(pointToPoint(0, 8, 2, us), adjacencySID(15008, 0))) // one that has gone
	n.expect("Adj-SIDs", n.adjacenciesOf(2), "15007 from 10.0.7.2 to 1", "15002 from 10.0.2.2 to 1")
}

func TestAdjacencySIDsOfUnnumberedLinks(t *testing.T) {
	n := newNetwork(t, 2, 3)
	borrowed := func(label Label) linkTLV {
		link := linkOf(pointToPoint(0, 0, 2, 3), adjacencySID(label, 0))
		link.data = te.Addr(routerID(2))
		return link
	}
	n.connect(0, 6, 2, 3)
	n.advertiseLink(2, 6, linkOf(pointToPoint(0, 6, 2, 3), adjacencySID(15006, 0)))
	const numbered = "15006 from 10.0.6.2 to 3"

	n.connectUnnumbered(7, 2, 3)
	n.advertiseLink(2, 7, borrowed(15007))
	n.expect("one, as FRR sends it", n.adjacenciesOf(2), numbered, "15007 from 0.0.0.7 to 3")

	n.advertiseLink(2, 8, borrowed(15008))
	n.expect("one, and the LSA of another", n.adjacenciesOf(2), numbered)
	n.connectUnnumbered(8, 2, 3)
	n.expect("two that look alike", n.adjacenciesOf(2), numbered)

	for _, id := range []wire.OpaqueInstance{7, 8} {
		link := borrowed(15000 + Label(id))
		link.data = te.Addr(id)
		n.advertiseLink(2, id, link)
	}
	n.expect("two by their indexes", n.adjacenciesOf(2), numbered, "15007 from 0.0.0.7 to 3", "15008 from 0.0.0.8 to 3")
}

func TestAdjacencySIDsOnALAN(t *testing.T) {
	n := newNetwork(t, 9) // which is not on the LAN
	n.addLAN(7, 3, us, 2, 4)
	for _, router := range []number{2, 3} {
		n.runSR(0, router)
		sids := []adjacencySIDTLV{adjacencySID(15000, 0), adjacencySID(15004, 4), adjacencySID(15009, 9)}
		n.advertiseLink(router, 1, linkTLV{kind: wire.LinkTransit, id: address(7, 3), data: address(7, router), sids: sids})
	}
	n.expect("of another router", n.adjacenciesOf(2), "15000 from 10.0.7.2 to 3", "15004 from 10.0.7.2 to 4")
	n.expect("of the DR", n.adjacenciesOf(3), "15004 from 10.0.7.3 to 4")
}

func TestWhichAdjacencySIDsCount(t *testing.T) {
	n := newNetwork(t, 2)
	group := adjacencySID(15001, 0)
	group.flags |= adjacencyGroup
	otherTopology := adjacencySID(15002, 0)
	otherTopology.topology = 1
	global := adjacencySIDTLV{value: sidValue{number: 5}}
	beyondBlock := adjacencySIDTLV{value: sidValue{number: 8000}}
	reserved := adjacencySID(3, 0)
	n.advertiseLink(2, 1, linkOf(pointToPoint(0, 2, 2, us), group, otherTopology, global, beyondBlock, reserved))
	n.expect("Adj-SIDs", n.adjacenciesOf(2), "16005 from 10.0.2.2 to 1")

	n.opaque(0, 2, opaqueRouterInfo, 0, nil)
	n.expect("without segment routing", n.adjacenciesOf(2))
}
