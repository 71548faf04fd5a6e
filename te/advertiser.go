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

// Settings are what the operator has configured to be advertised.
type Settings struct {
	RouterAddress Addr
	Classes       []Class
	PCE           PCE
	Links         map[ospf.LinkID]LinkSettings // TE is off on a link that is not here
	RSVP          bool                         // the router is RSVP-capable
	Trigger       Trigger
	// RouterInfoTLVs are more TLVs for the Router Information LSA, such as those of segment routing.
	RouterInfoTLVs []byte
}

// The Link State IDs of the opaque LSAs of which we originate one for each area or link.
var (
	routerAddressLSAID = wire.OpaqueID(OpaqueTE, 0)
	linkLocalLSAID     = wire.OpaqueID(OpaqueTE, 0)
	routerInfoLSAID    = wire.OpaqueID(opaqueRouterInfo, 0)
)

// opaqueKey names one of our opaque LSAs. Its scope is the link if that is set, and else the area.
type opaqueKey struct {
	area wire.AreaID
	link ospf.LinkID
	id   Addr // the Link State ID
}

func compareOpaqueKeys(a, b opaqueKey) int {
	return cmp.Or(cmp.Compare(a.link, b.link), cmp.Compare(a.area, b.area), cmp.Compare(a.id, b.id))
}

// Advertiser originates our TE and Router Information LSAs. The zero value has advertised nothing.
type Advertiser struct {
	settings  Settings
	usage     map[ospf.LinkID]*linkUsage // of each link that has TE
	remoteIDs map[ospf.LinkID]remoteIdentifier

	// As of the last Update.
	bodies      map[opaqueKey][]byte          // of all our LSAs
	attachments map[opaqueKey]ospf.Attachment // that each LSA with a Link TLV describes
}

// remoteIdentifier is a neighbor's own identifier for the unnumbered link to it (RFC 4203 1.1).
type remoteIdentifier struct {
	neighbor RouterID
	number   LinkNumber
}

// Measure records the measured load of a link. The Trigger decides whether it is advertised.
func (a *Advertiser) Measure(link ospf.LinkID, usage Usage) {
	if u := a.usage[link]; u != nil {
		u.current.Total = usage.Total
		u.current.Unsteered = usage.Unsteered
	}
}

// Reserve records what tunnels have reserved on a link, by holding priority. The Trigger decides
// whether it is advertised.
func (a *Advertiser) Reserve(link ospf.LinkID, signalled [Priorities]Bandwidth) {
	if u := a.usage[link]; u != nil {
		u.current.Signalled = signalled
	}
}

// Deadline returns when Update should next be called, or false if no change of usage calls for it.
func (a *Advertiser) Deadline() (time.Time, bool) {
	var earliest time.Time
	found := false
	for id, usage := range a.usage {
		at, needed := usage.nextUpdate(a.settings.Links[id], &a.settings.Trigger)
		if needed && (!found || at.Before(earliest)) {
			earliest = at
			found = true
		}
	}
	return earliest, found
}

// Learn reads the neighbors' identifiers for unnumbered links from their TE link-local LSAs. It
// reports whether there were any, in which case Update should be called.
func (a *Advertiser) Learn(changes []ospf.Change) bool {
	learned := false
	for _, change := range changes {
		key := change.Key()
		isLinkLocalTE := key.Type == wire.LSAOpaqueLink && key.ID == linkLocalLSAID
		isOurs := Addr(key.Router) == a.settings.RouterAddress
		if !isLinkLocalTE || isOurs || change.New == nil {
			continue
		}

		if a.remoteIDs == nil {
			a.remoteIDs = make(map[ospf.LinkID]remoteIdentifier)
		}
		a.remoteIDs[change.Link] = remoteIdentifier{neighbor: key.Router, number: parseLinkLocal(change.New.Body())}
		learned = true
	}
	return learned
}

// Update returns the originations that make our LSAs describe these attachments, which are the
// links of our Router-LSAs. An origination without a body withdraws its LSA.
func (a *Advertiser) Update(settings Settings, attachments []ospf.Attachment, now time.Time) []ospf.Origination {
	oldTLVs := a.settings.RouterInfoTLVs
	a.settings = settings
	a.updateUsage(now)

	oldBodies := a.bodies
	a.bodies = make(map[opaqueKey][]byte)
	a.attachments = make(map[opaqueKey]ospf.Attachment)
	for _, attachment := range attachments {
		a.addRouterInfo(attachment.Area)
		a.addLink(attachment)
	}

	originations := originationsBetween(oldBodies, a.bodies)
	for i, origination := range originations {
		if origination.ID != routerInfoLSAID {
			continue
		}
		// FRR notices only at its next SPF that a next hop has begun to run segment routing.
		oldBody := oldBodies[opaqueKey{area: origination.Area, id: routerInfoLSAID}]
		hadTheseTLVs := bytes.Equal(oldTLVs, settings.RouterInfoTLVs) && bytes.HasSuffix(oldBody, oldTLVs)
		originations[i].NeedsSPF = len(settings.RouterInfoTLVs) > 0 && !hadTheseTLVs
	}
	return originations
}

// updateUsage tracks the usage of exactly the links in the settings. Where the Trigger says that an
// update is due, the current usage becomes the advertised one.
func (a *Advertiser) updateUsage(now time.Time) {
	old := a.usage
	a.usage = make(map[ospf.LinkID]*linkUsage)
	for id, link := range a.settings.Links {
		usage := old[id]
		if usage == nil {
			usage = &linkUsage{}
		}
		a.usage[id] = usage

		if !link.Measured { // it may have been, under the old settings
			usage.current.Total = 0
			usage.current.Unsteered = 0
		}
		if at, needed := usage.nextUpdate(link, &a.settings.Trigger); needed && !at.After(now) {
			usage.advertised = usage.current
			usage.advertisedAt = now
		}
	}
}

// addRouterInfo adds the Router Information LSA of an area, unless there is nothing to put in it.
func (a *Advertiser) addRouterInfo(area wire.AreaID) {
	info := routerInfo{classes: a.settings.Classes, pce: a.settings.PCE, rsvpCapable: a.settings.RSVP}
	if !info.isEmpty() || len(a.settings.RouterInfoTLVs) > 0 {
		a.bodies[opaqueKey{area: area, id: routerInfoLSAID}] = append(info.body(), a.settings.RouterInfoTLVs...)
	}
}

// addLink adds the LSAs for an attachment that is a TE link: its own, the Router Address of its area
// and, if it is unnumbered, the link-local LSA.
func (a *Advertiser) addLink(attachment ospf.Attachment) {
	_, hasTE := a.settings.Links[attachment.Link]
	hasNeighbor := attachment.Type == wire.LinkPointToPoint || attachment.Type == wire.LinkTransit
	if !hasTE || !hasNeighbor {
		return
	}

	linkKey := a.unusedKey(attachment)
	a.attachments[linkKey] = attachment
	a.bodies[linkKey] = LSA{Links: []LinkTLV{a.linkTLV(attachment)}}.Append(nil)

	addressKey := opaqueKey{area: attachment.Area, id: routerAddressLSAID}
	a.bodies[addressKey] = LSA{RouterAddress: a.settings.RouterAddress}.Append(nil)

	if attachment.Unnumbered {
		linkLocalKey := opaqueKey{link: attachment.Link, id: linkLocalLSAID}
		a.bodies[linkLocalKey] = linkLocalBody(LinkNumber(attachment.Link))
	}
}

// unusedKey returns the key for an attachment's LSA. The opaque instance is the link's ID, so that
// the LSA keeps its Link State ID over flaps and restarts.
func (a *Advertiser) unusedKey(attachment ospf.Attachment) opaqueKey {
	// A link can have several attachments, and the later ones take instances far from any link's ID.
	// The stride is odd, so the loop would visit all 2^24 instances before it repeated one.
	const stride = 1<<16 + 1

	for instance := wire.OpaqueInstance(attachment.Link); ; instance += stride {
		key := opaqueKey{area: attachment.Area, id: wire.OpaqueID(OpaqueTE, instance)}
		if _, used := a.attachments[key]; !used && key.id != routerAddressLSAID {
			return key
		}
	}
}

func (a *Advertiser) linkTLV(attachment ospf.Attachment) LinkTLV {
	tlv := LinkTLV{
		Type:      attachment.Type,
		ID:        attachment.ID,
		Local:     []Addr{attachment.Local},  // even if it is borrowed, because FRR keys links by it
		Remote:    []Addr{attachment.Remote}, // 0.0.0.0 on a multi-access link (RFC 3630 2.5.4)
		Metric:    cmp.Or(a.settings.Links[attachment.Link].Metric, attachment.Metric),
		HasMetric: true,
		Resources: a.advertisedResources(attachment.Link),
	}
	if attachment.Unnumbered {
		tlv.LocalNumber = LinkNumber(attachment.Link)
		// What an earlier neighbor on the link advertised does not apply to this one.
		if remote := a.remoteIDs[attachment.Link]; Addr(remote.neighbor) == attachment.ID {
			tlv.RemoteNumber = remote.number
		}
	}
	return tlv
}

// advertisedResources returns the resources of a link that has TE, with its advertised usage.
func (a *Advertiser) advertisedResources(link ospf.LinkID) Resources {
	var advertised Usage
	if usage := a.usage[link]; usage != nil {
		advertised = usage.advertised
	}
	settings := a.settings.Links[link]
	return settings.Resources(advertised)
}

// originationsBetween returns the originations that turn one set of LSAs into another. They are
// sorted, so that a simulation replays alike.
func originationsBetween(before, after map[opaqueKey][]byte) []ospf.Origination {
	keys := slices.Collect(maps.Keys(after))
	keys = slices.AppendSeq(keys, maps.Keys(before))
	slices.SortFunc(keys, compareOpaqueKeys)

	var originations []ospf.Origination
	for _, key := range slices.Compact(keys) {
		origination := ospf.Origination{Area: key.area, Link: key.link, ID: key.id, Body: after[key]}
		switch {
		case key.link != 0:
			// OSPF discards a link-local LSA when its interface goes down, which can happen between
			// two updates. So it is originated again even if it is unchanged.
			origination.Type = wire.LSAOpaqueLink
		case !bytes.Equal(origination.Body, before[key]):
			origination.Type = wire.LSAOpaqueArea
		default:
			continue
		}
		originations = append(originations, origination)
	}
	return originations
}

// LinkQoS returns what the last Update advertised, as the TOS metrics of RFC 2676.
func (a *Advertiser) LinkQoS() map[ospf.LinkID]wire.LinkQoS {
	all := make(map[ospf.LinkID]wire.LinkQoS)
	for link := range a.settings.Links {
		resources := a.advertisedResources(link)
		all[link] = wire.LinkQoS{
			BytesPerSecond: uint64(resources.Available() / bitsPerByte),
			HasBandwidth:   true,
			Microseconds:   uint64(resources.Delay.Value),
			HasDelay:       resources.Delay.Known,
		}
	}
	return all
}

// Forget makes the next Update originate every LSA. That is needed after the OSPF router has left an
// area and joined it again.
func (a *Advertiser) Forget() {
	// The keys stay, so that an LSA that is no longer wanted is still withdrawn. The placeholder
	// differs from every real body, and from none at all.
	for key := range a.bodies {
		a.bodies[key] = []byte("forgotten")
	}
}

// Attachment finds the attachment that one of our own links in a TED stands for. It returns false
// if the link has gone down, or changed its neighbor, since the TED was built.
func (a *Advertiser) Attachment(ted *TED, link LinkID) (ospf.Attachment, bool) {
	l := &ted.Links[link]
	key := opaqueKey{area: ted.Area, id: wire.OpaqueID(OpaqueTE, l.Instance)}
	attachment, up := a.attachments[key]
	return attachment, up && attachment.ID == ted.Nodes[l.To].ID
}
