package sr

import (
	"cmp"
	"fmt"

	"ospfte/ospf"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// Advertiser originates our Extended Prefix and Extended Link LSAs, and assigns our Adj-SIDs. The zero
// value has advertised nothing.
type Advertiser struct {
	prefixes ownLSAs[prefixKey, prefixAdvertisement]
	links    ownLSAs[linkKey, linkAdvertisement]
	labels   labelPool

	// As of the last Update.
	adjacencies []OwnAdjacency
	problems    []string
	advertised  map[wire.AreaID]map[te.Prefix]bool // the prefixes that have a SID from us
}

// Update returns the originations that bring our LSAs up to date. One without a body withdraws its LSA.
// The attachments are the links of our Router-LSAs. The Domain may be nil if segment routing is off.
//
// Call it when any argument or a summary-LSA of ours has changed. During a graceful restart, wait for
// the SPF that follows the last adjacency, or the LSAs of LANs and ABRs would lack what it finds.
func (a *Advertiser) Update(
	settings *Settings, attachments []ospf.Attachment, domain *Domain, routes *route.Calculator,
) []ospf.Origination {
	a.adjacencies = nil
	a.problems = nil
	for _, prefixes := range a.advertised {
		clear(prefixes)
	}
	if settings.Enabled {
		domain = cmp.Or(domain, &Domain{})
		a.advertiseOwnSIDs(settings, attachments, domain, routes)
		a.propagateSIDs(domain, routes)
		a.advertiseAdjacencies(settings, attachments, domain)
	}
	if settings.Enabled || settings.Withdrawing {
		a.advertisePlaceholders(attachments)
	}

	needsSPF := func(key prefixKey, advertised prefixAdvertisement) bool { return advertised.needsSPF(key, routes) }
	return append(a.prefixes.commit(needsSPF), a.links.commit(nil)...)
}

// Forget makes the next Update originate every LSA. That is needed after the OSPF router has left an
// area and joined it again.
func (a *Advertiser) Forget() {
	a.prefixes.forgotten = true
	a.links.forgotten = true
}

// Adjacencies returns the Adj-SIDs of the last Update, sorted by label. The slice must not be changed.
func (a *Advertiser) Adjacencies() []OwnAdjacency { return a.adjacencies }

// Problems returns, for the operator, what the last Update could not advertise or found without effect.
func (a *Advertiser) Problems() []string { return a.problems }

func (a *Advertiser) complain(format string, args ...any) {
	a.problems = append(a.problems, fmt.Sprintf(format, args...))
}
