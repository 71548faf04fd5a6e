package sr

import (
	"cmp"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// maxLANNeighbors is how many routers on a LAN get Adj-SIDs. They are all in one LSA, which has to fit in a packet.
const maxLANNeighbors = 1000

// OwnAdjacency is one of our Adj-SIDs.
type OwnAdjacency struct {
	Label     Label
	Protected bool
	Area      wire.AreaID
	Hop       route.NextHop
	Neighbor  te.RouterID
}

// linkKey is the subject of an Extended Link LSA.
type linkKey struct {
	area     wire.AreaID
	name     string      // of the interface
	neighbor te.RouterID // zero on a LAN, where one LSA has all neighbors
}

func (k linkKey) order() uint64 { return uint64(stableHash(k.name, 0))<<32 | uint64(k.neighbor) }

func (k linkKey) preferredKey() lsaKey {
	instance := wire.OpaqueInstance(stableHash(k.name, uint64(k.neighbor)))
	return lsaKey{area: k.area, id: wire.OpaqueID(opaqueExtendedLink, instance)}
}

// linkAdvertisement is the body of an Extended Link LSA.
type linkAdvertisement string

func (l linkAdvertisement) body(linkKey) []byte { return []byte(l) }

// ownLink is a link of our Router-LSA, and the routers across it.
type ownLink struct {
	ospf.Attachment
	name      string
	neighbors []ownNeighbor
}

// isSameAdjacency reports whether two links are subnets of one point-to-point link.
func (l ownLink) isSameAdjacency(other ownLink) bool {
	bothPointToPoint := l.Type == wire.LinkPointToPoint && other.Type == wire.LinkPointToPoint
	return bothPointToPoint && l.Link == other.Link && l.Area == other.Area && l.ID == other.ID
}

type ownNeighbor struct {
	id  te.RouterID
	hop route.NextHop
}

// advertiseAdjacencies gives each neighbor its Adj-SIDs, and advertises them.
func (a *Advertiser) advertiseAdjacencies(settings *Settings, attachments []ospf.Attachment, domain *Domain) {
	links := a.findLinks(settings, attachments, domain)
	configured := a.configuredLabels(settings, links)

	kinds := []bool{false}
	if settings.Protect != 0 {
		kinds = []bool{false, true}
	}
	var wanted []adjacencyKey
	for _, link := range links {
		for _, neighbor := range link.neighbors {
			for _, protected := range kinds {
				wanted = append(wanted, adjacencyKey{name: link.name, neighbor: neighbor.id, protected: protected})
			}
		}
	}
	if unserved := a.labels.assign(settings.Local, wanted, configured); unserved > 0 {
		a.complain("the local block is full, and %d Adj-SIDs have no label; enlarge local-block", unserved)
	}

	for _, link := range links {
		a.advertiseLink(link, kinds)
	}
	slices.SortFunc(a.adjacencies, func(x, y OwnAdjacency) int { return cmp.Compare(x.Label, y.Label) })
}

// findLinks returns our links that have neighbors. A point-to-point link needs no SPF, so its Adj-SIDs
// come no later than the Router-LSA.
func (a *Advertiser) findLinks(settings *Settings, attachments []ospf.Attachment, domain *Domain) []ownLink {
	var links []ownLink
	for _, attachment := range attachments {
		linkSettings, known := settings.Links[attachment.Link]
		link := ownLink{Attachment: attachment, name: linkSettings.Name}
		switch attachment.Type {
		case wire.LinkPointToPoint:
			hop := route.HopVia(attachment, attachment.Remote)
			link.neighbors = []ownNeighbor{{id: te.RouterID(attachment.ID), hop: hop}}
		case wire.LinkTransit:
			link.neighbors = neighborsOnLAN(attachment, domain.Area(attachment.Area))
		default: // a stub or virtual link has no neighbor that is one hop away
		}

		if len(link.neighbors) > maxLANNeighbors {
			a.complain("only %d of the routers on %s get Adj-SIDs", maxLANNeighbors, link.name)
			link.neighbors = link.neighbors[:maxLANNeighbors]
		}
		if known && len(link.neighbors) > 0 && !slices.ContainsFunc(links, link.isSameAdjacency) {
			links = append(links, link)
		}
	}
	return links
}

// neighborsOnLAN returns the other routers on a transit network, in an area that may be nil.
func neighborsOnLAN(attachment ospf.Attachment, area *Area) []ownNeighbor {
	if area == nil {
		return nil
	}
	var neighbors []ownNeighbor
	for _, neighbor := range area.Neighbors {
		if neighbor.Hop.Link == attachment.Link && attachment.Subnet.Contains(neighbor.Hop.Gateway) {
			id := te.RouterID(area.Vertices[neighbor.Router].ID)
			neighbors = append(neighbors, ownNeighbor{id: id, hop: neighbor.Hop})
		}
	}
	return neighbors
}

// configuredLabels returns the labels that the operator has chosen, and for whom. The key is zero where
// a label is only kept free, as while its link is down.
func (a *Advertiser) configuredLabels(settings *Settings, links []ownLink) map[Label]adjacencyKey {
	var interfaces []LinkSettings
	for _, link := range settings.Links {
		if link.AdjacencySID != 0 {
			interfaces = append(interfaces, link)
		}
	}
	slices.SortFunc(interfaces, func(x, y LinkSettings) int { return cmp.Compare(x.Name, y.Name) })

	configured := make(map[Label]adjacencyKey, len(interfaces))
	for _, link := range interfaces {
		label := link.AdjacencySID
		if _, taken := configured[label]; taken {
			a.complain("adjacency-sid %d of %s is that of another interface too; give each its own", label, link.Name)
			continue
		}
		if !settings.Local.Contains(label) {
			a.complain("adjacency-sid %d of %s is outside the local block; choose one inside", label, link.Name)
			continue
		}
		configured[label] = a.onlyAdjacencyOn(link.Name, links)
	}
	return configured
}

// onlyAdjacencyOn returns the unprotected adjacency of a point-to-point interface, or zero if it has none.
func (a *Advertiser) onlyAdjacencyOn(name string, links []ownLink) adjacencyKey {
	var only adjacencyKey
	for _, link := range links {
		if link.name != name {
			continue
		}
		if link.Type != wire.LinkPointToPoint || only != (adjacencyKey{}) {
			a.complain("adjacency-sid of %s is not used, since it is no point-to-point link; remove it", name)
			return adjacencyKey{}
		}
		only = adjacencyKey{name: name, neighbor: link.neighbors[0].id}
	}
	return only
}

// advertiseLink advertises the Adj-SIDs of one link, of each kind of protection.
func (a *Advertiser) advertiseLink(link ownLink, kinds []bool) {
	tlv := linkTLV{kind: link.Type, id: link.ID, data: link.Data}
	for _, neighbor := range link.neighbors {
		for _, protected := range kinds {
			key := adjacencyKey{name: link.name, neighbor: neighbor.id, protected: protected}
			label, assigned := a.labels.labelOf(key)
			if !assigned {
				continue
			}
			adjacency := OwnAdjacency{
				Label:     label,
				Protected: protected,
				Area:      link.Area,
				Hop:       neighbor.hop,
				Neighbor:  neighbor.id,
			}
			a.adjacencies = append(a.adjacencies, adjacency)
			tlv.sids = append(tlv.sids, adjacency.subTLV(link.Attachment))
		}
	}
	if len(tlv.sids) == 0 {
		return
	}

	key := linkKey{area: link.Area, name: link.name}
	if link.Type == wire.LinkPointToPoint {
		key.neighbor = te.RouterID(link.ID)
	}
	a.links.want(key, linkAdvertisement(tlv.append(nil)))
}

// subTLV returns an Adj-SID or, for a router on a LAN that is not its DR, a LAN Adj-SID (RFC 8665 7.4.2).
func (o OwnAdjacency) subTLV(attachment ospf.Attachment) adjacencySIDTLV {
	sid := adjacencySIDTLV{
		value: sidValue{number: uint32(o.Label), isLabel: true},
		flags: adjacencyIsValue | adjacencyIsLocal | adjacencyPersistent,
	}
	if o.Protected {
		sid.flags |= adjacencyBackup
	}
	if attachment.Type == wire.LinkTransit && o.Hop.Gateway != attachment.ID {
		sid.neighbor = o.Neighbor
	}
	return sid
}
