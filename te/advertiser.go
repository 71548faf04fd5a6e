package te

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// Settings are what the operator wants advertised.
type Settings struct {
	RouterAddress Addr
	Classes       []Class
	PCE           PCE
	Links         map[ospf.LinkID]LinkSettings // a link that is not here has no TE
	RSVP          bool
	Trigger       Trigger
}

// opaqueKey names an LSA of an area or, if link is set, of a link.
type opaqueKey struct {
	area wire.AreaID
	link ospf.LinkID
	id   Addr
}

// Advertiser originates our TE and Router Information LSAs. The zero value has
// advertised nothing.
type Advertiser struct {
	settings    Settings
	usage       manager
	farEnds     map[ospf.LinkID]farEnd
	bodies      map[opaqueKey][]byte
	attachments map[opaqueKey]ospf.Attachment
}

// farEnd is how the neighbor on an unnumbered link numbers it.
type farEnd struct {
	router RouterID
	id     LinkNumber
}

// Measure takes in a link's usage. Whether it is advertised is for the Trigger.
func (a *Advertiser) Measure(link ospf.LinkID, usage Usage) {
	if l := a.usage[link]; l != nil {
		l.current.Total, l.current.Unsteered = usage.Total, usage.Unsteered
	}
}

// Reserve takes in what tunnels hold on a link, by holding priority. That too is for the Trigger.
func (a *Advertiser) Reserve(link ospf.LinkID, signalled [Priorities]Bandwidth) {
	if l := a.usage[link]; l != nil {
		l.current.Signalled = signalled
	}
}

// Deadline returns when Update should next be called, if it should.
func (a *Advertiser) Deadline() (deadline time.Time, due bool) {
	for id, l := range a.usage {
		if at, worthwhile := l.due(a.settings.Links[id], &a.settings.Trigger); worthwhile && (!due || at.Before(deadline)) {
			deadline, due = at, true
		}
	}
	return deadline, due
}

// Learn takes in the link-local LSAs of neighbors, and reports whether that calls for an Update.
func (a *Advertiser) Learn(changes []ospf.Change) (changed bool) {
	for _, change := range changes {
		name := change.Key()
		if name.Type != wire.LSAOpaqueLink || name.ID != wire.OpaqueID(OpaqueTE, 0) || change.New == nil || Addr(name.Router) == a.settings.RouterAddress {
			continue
		}
		if a.farEnds == nil {
			a.farEnds = make(map[ospf.LinkID]farEnd)
		}
		a.farEnds[change.Link], changed = farEnd{name.Router, parseLinkLocal(change.New.Body())}, true
	}
	return changed
}

// Update returns the originations that make our LSAs describe these attachments.
func (a *Advertiser) Update(settings Settings, attachments []ospf.Attachment, now time.Time) []ospf.Origination {
	a.followUsage(settings, now)
	bodies := make(map[opaqueKey][]byte)
	a.attachments = make(map[opaqueKey]ospf.Attachment)
	for _, attachment := range attachments {
		if info := (routerInfo{settings.Classes, settings.PCE, settings.RSVP}); !info.isEmpty() {
			bodies[opaqueKey{area: attachment.Area, id: wire.OpaqueID(opaqueRouterInfo, 0)}] = info.body()
		}
		if _, enabled := settings.Links[attachment.Link]; !enabled || attachment.Type != wire.LinkPointToPoint && attachment.Type != wire.LinkTransit {
			continue
		}
		key := a.freeKey(attachment)
		a.attachments[key] = attachment
		bodies[key] = LSA{Links: []LinkTLV{a.describe(attachment)}}.Append(nil)
		bodies[opaqueKey{area: attachment.Area, id: wire.OpaqueID(OpaqueTE, 0)}] = LSA{RouterAddress: settings.RouterAddress}.Append(nil)
		if attachment.Unnumbered {
			bodies[opaqueKey{link: attachment.Link, id: wire.OpaqueID(OpaqueTE, 0)}] = linkLocal(LinkNumber(attachment.Link))
		}
	}

	var originations []ospf.Origination
	keys := slices.AppendSeq(slices.Collect(maps.Keys(bodies)), maps.Keys(a.bodies))
	slices.SortFunc(keys, func(x, y opaqueKey) int {
		return cmp.Or(cmp.Compare(x.link, y.link), cmp.Compare(x.area, y.area), cmp.Compare(x.id, y.id))
	})
	for _, key := range slices.Compact(keys) {
		// A link-local LSA goes with its interface, perhaps unseen by us, so it is always wished for again.
		if o := (ospf.Origination{Type: wire.LSAOpaqueArea, Area: key.area, Link: key.link, ID: key.id, Body: bodies[key]}); key.link != 0 {
			o.Type = wire.LSAOpaqueLink
			originations = append(originations, o)
		} else if !bytes.Equal(o.Body, a.bodies[key]) {
			originations = append(originations, o)
		}
	}
	a.bodies = bodies
	return originations
}

func (a *Advertiser) followUsage(settings Settings, now time.Time) {
	old := a.usage
	a.settings, a.usage = settings, make(manager)
	for id, link := range settings.Links {
		l := cmp.Or(old[id], &managedLink{})
		if !link.Measured {
			l.current.Total, l.current.Unsteered = 0, 0
		}
		if at, worthwhile := l.due(link, &settings.Trigger); worthwhile && !at.After(now) {
			l.advertised, l.at = l.current, now
		}
		a.usage[id] = l
	}
}

func (a *Advertiser) resources(link ospf.LinkID) Resources {
	settings := a.settings.Links[link]
	return settings.Resources(cmp.Or(a.usage[link], &managedLink{}).advertised)
}

// LinkQoS returns what the last Update advertised, for the encoding of RFC 2676.
func (a *Advertiser) LinkQoS() map[ospf.LinkID]wire.LinkQoS {
	all := make(map[ospf.LinkID]wire.LinkQoS)
	for link := range a.settings.Links {
		r := a.resources(link)
		all[link] = wire.LinkQoS{
			BytesPerSecond: uint64(r.Available() / 8), HasBandwidth: true, Microseconds: uint64(r.Delay.Value), HasDelay: r.Delay.Known,
		}
	}
	return all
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
		key := opaqueKey{area: attachment.Area, id: wire.OpaqueID(OpaqueTE, instance)}
		if _, taken := a.attachments[key]; !taken && key.id != wire.OpaqueID(OpaqueTE, 0) {
			return key
		}
	}
}

func (a *Advertiser) describe(attachment ospf.Attachment) LinkTLV {
	tlv := LinkTLV{
		Type: attachment.Type, ID: attachment.ID,
		Local:  []Addr{attachment.Local},  // also if it is borrowed, since FRR knows links by it
		Remote: []Addr{attachment.Remote}, // 0.0.0.0 on a multi-access link (RFC 3630 2.5.4)
		Metric: cmp.Or(a.settings.Links[attachment.Link].Metric, attachment.Metric), HasMetric: true,
		Resources: a.resources(attachment.Link),
	}
	if attachment.Unnumbered {
		tlv.LocalNumber = LinkNumber(attachment.Link)
		if far := a.farEnds[attachment.Link]; Addr(far.router) == attachment.ID {
			tlv.RemoteNumber = far.id
		}
	}
	return tlv
}

// Attachment finds the attachment behind one of our own links in a TED. It
// fails if the link has gone down since.
func (a *Advertiser) Attachment(ted *TED, link LinkID) (ospf.Attachment, bool) {
	l := &ted.Links[link]
	attachment, up := a.attachments[opaqueKey{area: ted.Area, id: wire.OpaqueID(OpaqueTE, l.Instance)}]
	return attachment, up && attachment.ID == ted.Nodes[l.To].ID
}
