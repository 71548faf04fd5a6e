package te

import (
	"bytes"
	"cmp"
	"maps"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// Settings are what the operator wants advertised.
type Settings struct {
	RouterAddress Addr
	Classes       []Class
	Links         map[ospf.LinkID]LinkSettings // a link that is not here has no TE
}

// LinkSettings are the TE properties of one of our links.
type LinkSettings struct {
	Metric     Metric // 0 takes the OSPF cost
	Maximum    Bandwidth
	Reservable Bandwidth
	Reserved   Bandwidth // set aside for traffic that signals nothing
	Groups     Groups
}

type opaqueKey struct {
	area wire.AreaID
	id   Addr
}

// Advertiser originates our TE and Router Information LSAs. The zero value has
// advertised nothing.
type Advertiser struct {
	bodies      map[opaqueKey][]byte
	attachments map[opaqueKey]ospf.Attachment
}

// Update returns the originations that make our LSAs describe these attachments.
func (a *Advertiser) Update(settings Settings, attachments []ospf.Attachment) []ospf.Origination {
	bodies := make(map[opaqueKey][]byte)
	a.attachments = make(map[opaqueKey]ospf.Attachment)
	for _, attachment := range attachments {
		if len(settings.Classes) > 0 {
			bodies[opaqueKey{attachment.Area, wire.OpaqueID(opaqueRouterInfo, 0)}] = routerInfo(settings.Classes)
		}
		link, enabled := settings.Links[attachment.Link]
		if !enabled || attachment.Type != wire.LinkPointToPoint && attachment.Type != wire.LinkTransit {
			continue
		}
		key := a.freeKey(attachment)
		a.attachments[key] = attachment
		bodies[key] = LSA{Links: []LinkTLV{link.describe(attachment)}}.Append(nil)
		bodies[opaqueKey{attachment.Area, wire.OpaqueID(OpaqueTE, 0)}] = LSA{RouterAddress: settings.RouterAddress}.Append(nil)
	}

	var originations []ospf.Origination
	keys := slices.AppendSeq(slices.Collect(maps.Keys(bodies)), maps.Keys(a.bodies))
	slices.SortFunc(keys, func(x, y opaqueKey) int { return cmp.Or(cmp.Compare(x.area, y.area), cmp.Compare(x.id, y.id)) })
	for _, key := range slices.Compact(keys) {
		if !bytes.Equal(bodies[key], a.bodies[key]) {
			originations = append(originations, ospf.Origination{
				Type: wire.LSAOpaqueArea, Area: key.area, ID: key.id, Body: bodies[key],
			})
		}
	}
	a.bodies = bodies
	return originations
}

// Forget makes the next Update originate every LSA, as it must after the
// Router has left an area and joined it again.
func (a *Advertiser) Forget() {
	for key := range a.bodies {
		a.bodies[key] = []byte("forgotten")
	}
}

// freeKey numbers a link's LSA after the link, so that it keeps its name over
// flaps and restarts. Instance 0 is for the Router Address.
func (a *Advertiser) freeKey(attachment ospf.Attachment) opaqueKey {
	const nextOnSameLink = 1<<16 + 1
	for instance := wire.OpaqueInstance(attachment.Link); ; instance += nextOnSameLink {
		key := opaqueKey{attachment.Area, wire.OpaqueID(OpaqueTE, instance)}
		if _, taken := a.attachments[key]; !taken && key.id != wire.OpaqueID(OpaqueTE, 0) {
			return key
		}
	}
}

func (s LinkSettings) describe(attachment ospf.Attachment) LinkTLV {
	return LinkTLV{
		Type: attachment.Type, ID: attachment.ID,
		Local:  []Addr{attachment.Local},
		Remote: []Addr{attachment.Remote}, // 0.0.0.0 on a multi-access link (RFC 3630 2.5.4)
		Metric: cmp.Or(s.Metric, attachment.Metric), HasMetric: true,
		Resources: Resources{
			Maximum: s.Maximum, Reservable: s.Reservable, Groups: s.Groups,
			Unreserved: atEveryPriority(s.Reservable - min(s.Reserved, s.Reservable)),
		},
	}
}

// Attachment finds the attachment behind one of our own links in a TED. It
// fails if the link has gone down since.
func (a *Advertiser) Attachment(ted *TED, link LinkID) (ospf.Attachment, bool) {
	l := &ted.Links[link]
	attachment, up := a.attachments[opaqueKey{ted.Area, wire.OpaqueID(OpaqueTE, l.Instance)}]
	return attachment, up && attachment.ID == ted.Nodes[l.To].ID
}
