package route

import (
	"cmp"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// defaultPrefix is 0.0.0.0/0, the destination of a default route.
var defaultPrefix inet.Prefix

// source is the kind of LSA that a candidate route comes from. Candidates sort by it first.
type source uint8

const (
	fromStub     source = iota // a stub link of a Router-LSA
	fromNetwork                // a Network-LSA
	fromSummary                // a summary-LSA or ASBR-summary-LSA
	fromExternal               // an AS-external-LSA
	fromNSSA                   // an NSSA-LSA
)

func (s source) intraArea() bool { return s <= fromNetwork }

func (s source) internal() bool { return s <= fromSummary }

func (s source) external() bool { return s >= fromExternal }

// candidate is a candidate route: what one LSA advertises about one prefix. It does not include the
// prefix, so that prefixes which are advertised alike have equal candidates and can share an Exit.
type candidate struct {
	source     source
	type2      bool          // the E-bit of an external LSA: the metric is of type 2
	propagate  bool          // the P-bit of an NSSA-LSA: an ABR should translate it
	ourDefault bool          // it stands for the default route that we advertise
	area       wire.AreaID   // the LSA's area; zero for an AS-external-LSA
	router     wire.RouterID // the advertising router
	address    inet.Addr     // the DR's address of a Network-LSA, or an external's forwarding address
	metric     wire.Metric
	tag        wire.RouteTag // kept only for NSSA-LSAs, because translation copies it
}

// packedType packs the source and the flags into one byte, for sorting and for exit keys.
func (c candidate) packedType() byte {
	const (
		propagateBit  = 1 << 0
		type2Bit      = 1 << 1
		ourDefaultBit = 1 << 2
		sourceShift   = 3
	)
	packed := byte(c.source) << sourceShift
	if c.type2 {
		packed |= type2Bit
	}
	if c.propagate {
		packed |= propagateBit
	}
	if c.ourDefault {
		packed |= ourDefaultBit
	}
	return packed
}

// candidateKind is what the members of a crowd have in common. Of two candidates of one kind, the
// same one is preferred whatever other candidates there are.
type candidateKind struct {
	source     source
	packedType byte
	area       wire.AreaID
}

func (c candidate) kind() candidateKind {
	return candidateKind{source: c.source, packedType: c.packedType(), area: c.area}
}

func (k candidateKind) compare(other candidateKind) int {
	return cmp.Or(cmp.Compare(k.packedType, other.packedType), cmp.Compare(k.area, other.area))
}

// compare is the order in which a prefix's candidates are stored. It is not route preference.
func (c candidate) compare(other candidate) int {
	return cmp.Or(
		cmp.Compare(c.packedType(), other.packedType()),
		cmp.Compare(c.area, other.area),
		cmp.Compare(c.router, other.router),
		cmp.Compare(c.address, other.address),
		cmp.Compare(c.metric, other.metric),
		cmp.Compare(c.tag, other.tag),
	)
}

// parseCandidate returns the candidate route and the network mask of a summary, ASBR-summary,
// AS-external or NSSA LSA. The Router has validated the LSA, so parsing cannot fail.
func parseCandidate(area wire.AreaID, lsa wire.LSA) (candidate, inet.Addr) {
	key := lsa.Key()
	if key.Type == wire.LSASummary || key.Type == wire.LSAASBRSummary {
		body, _ := wire.ParseSummaryLSA(lsa.Body())
		return candidate{source: fromSummary, area: area, router: key.Router, metric: body.Metric}, body.Mask
	}

	body, _ := wire.ParseExternalLSA(lsa.Body())
	external := candidate{
		source:  fromExternal,
		type2:   body.Type2,
		router:  key.Router,
		address: body.Forwarding,
		metric:  body.Metric,
	}
	if key.Type == wire.LSANSSA {
		external.source = fromNSSA
		external.propagate = lsa.Header().Options&wire.OptionPropagate != 0
		external.area = area
		external.tag = body.Tag
	}
	return external, body.Mask
}

// candidateOp says whether a candidate route is added or removed.
type candidateOp uint8

const (
	addCandidate candidateOp = iota
	removeCandidate
)

// apply adds a candidate to a sorted list or removes it, and returns the list. A list may hold
// equal candidates, and removal takes out only one of them.
func (op candidateOp) apply(list []candidate, cand candidate) []candidate {
	at, found := slices.BinarySearchFunc(list, cand, candidate.compare)
	switch {
	case op == addCandidate:
		return slices.Insert(list, at, cand)
	case found:
		return slices.Delete(list, at, at+1)
	default:
		return list
	}
}

// replaceCandidates takes some candidates out of a sorted list, puts others in, and returns the list.
func replaceCandidates(list, before, after []candidate) []candidate {
	for _, cand := range before {
		list = removeCandidate.apply(list, cand)
	}
	for _, cand := range after {
		list = addCandidate.apply(list, cand)
	}
	return list
}

// updateCandidate adds or removes the candidate route of a summary or external LSA, which may be nil.
func (c *Calculator) updateCandidate(area wire.AreaID, lsa wire.LSA, op candidateOp) {
	if lsa == nil {
		return
	}
	key := lsa.Key()
	cand, mask := parseCandidate(area, lsa)
	if cand.metric == wire.Infinity { // RFC 2328 16.2 (1) and 16.4 (1)
		return
	}

	if key.Type == wire.LSAASBRSummary {
		c.updateASBRSummary(wire.RouterID(key.ID), cand, op)
		return
	}

	prefix, contiguousMask := inet.PrefixFromMask(key.ID, mask)
	if !contiguousMask {
		return
	}
	switch {
	case key.Type == wire.LSANSSA && prefix == defaultPrefix:
		c.nssaDefaults = c.table.crowds.update(listID{kind: nssaDefaultList}, c.nssaDefaults, cand, op)
	case key.Type == wire.LSASummary && prefix == defaultPrefix:
		c.summaryDefaults = c.table.crowds.update(listID{kind: summaryDefaultList}, c.summaryDefaults, cand, op)
	case op == addCandidate:
		c.table.add(prefix, cand)
	default:
		c.table.remove(prefix, cand)
	}
}

// updateASBRSummary adds or removes an inter-area candidate route to an ASBR.
func (c *Calculator) updateASBRSummary(asbr wire.RouterID, cand candidate, op candidateOp) {
	list := listID{kind: asbrList, prefix: inet.Host(inet.Addr(asbr))}
	if c.table.crowds.absorb(list, cand, op) {
		return
	}
	summaries := op.apply(c.asbrSummaries[asbr], cand)
	c.table.crowds.gather(list, summaries, cand.kind())
	c.setASBRSummaries(asbr, summaries)
}

func (c *Calculator) setASBRSummaries(asbr wire.RouterID, summaries []candidate) {
	if len(summaries) == 0 {
		delete(c.asbrSummaries, asbr)
	} else {
		c.asbrSummaries[asbr] = summaries
	}
	c.asbrSummariesChanged = true
}

// updateDefaultCandidates puts those of some NSSA default routes that we may use into the table, and
// takes out all others.
func (c *Calculator) updateDefaultCandidates(nssaDefaults []candidate) {
	// RFC 3101 2.5 (3): an ABR ignores an NSSA default route if its P-bit is clear, or if the ABR
	// does not import summaries into the NSSA.
	usable := slices.DeleteFunc(slices.Clone(nssaDefaults), func(cand candidate) bool {
		return c.local.Border && (!cand.propagate || c.areaConfig(cand.area).NoSummaries)
	})

	// Our own default route is listed too. It is never selected, but it tells externalPath that
	// other routers may choose us as their exit ABR or ASBR.
	if c.advertisesDefault() {
		usable = append(usable, candidate{source: fromExternal, ourDefault: true, router: c.config.ID})
	}

	if slices.Equal(usable, c.defaultsInTable) {
		return
	}
	c.table.replace(defaultPrefix, c.defaultsInTable, usable)
	c.defaultsInTable = usable
}

// advertisesDefault reports whether we advertise a default route, either by redistribution or as
// the ABR of a stub area or NSSA.
func (c *Calculator) advertisesDefault() bool {
	if _, redistributed := c.originator.redistributed[defaultPrefix]; redistributed {
		return true
	}
	isStubOrNSSA := func(area Area) bool { return area.Type != ospf.NormalArea }
	return c.local.Border && slices.ContainsFunc(c.config.Areas, isStubOrNSSA)
}
