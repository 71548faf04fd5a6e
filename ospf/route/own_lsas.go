package route

import (
	"maps"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// maxReachableMetric is the highest metric of a summary or external LSA that is not LSInfinity.
const maxReachableMetric = wire.Infinity - 1

// externalBodyLen is the size of the body of an AS-external- or NSSA-LSA without TOS metrics.
const externalBodyLen = 16

// advertisement is what one of our LSAs says about a prefix. A summary-LSA uses only the metric.
type advertisement struct {
	metric     wire.Metric
	type2      bool // the E-bit
	propagate  bool // the P-bit of an NSSA-LSA
	forwarding inet.Addr
	tag        wire.RouteTag
}

// ownLSA is an advertisement that has been originated, and its Link State ID.
type ownLSA struct {
	advertisement
	id inet.Addr
}

// lsaScope is an LSA type and an area. Our Link State IDs must be unique within it.
type lsaScope struct {
	lsaType wire.LSAType
	area    wire.AreaID // zero for AS-external-LSAs
}

// ownLSAs is the set of LSAs that we originate in one scope. It assigns a Link State ID to each
// prefix, and records an origination for each change.
//
// Prefixes with the same address, such as 10.0.0.0/8 and 10.0.0.0/16, need different IDs (RFC 2328
// appendix E). Receivers mask the ID, so any address within the prefix will do, and a new prefix
// takes a free one. Unlike in the appendix, an existing LSA changes its ID only if a longer prefix
// can have no other.
type ownLSAs struct {
	lsaScope
	originated map[inet.Prefix]ownLSA
	owners     map[inet.Addr]inet.Prefix // the prefix that has each Link State ID
	// waitingForID holds the prefixes whose addresses are all IDs of longer prefixes. No traffic is
	// lost meanwhile, because those longer prefixes cover every address.
	waitingForID map[inet.Prefix]advertisement
	originations *[]ospf.Origination // where changes are appended
}

func newOwnLSAs(scope lsaScope, originations *[]ospf.Origination) *ownLSAs {
	return &ownLSAs{
		lsaScope:     scope,
		originated:   make(map[inet.Prefix]ownLSA),
		owners:       make(map[inet.Addr]inet.Prefix),
		waitingForID: make(map[inet.Prefix]advertisement),
		originations: originations,
	}
}

// advertise originates an LSA for a prefix, unless the current one says the same.
func (s *ownLSAs) advertise(prefix inet.Prefix, adv advertisement) {
	if current, exists := s.originated[prefix]; exists {
		if current.advertisement != adv {
			s.originate(prefix, ownLSA{advertisement: adv, id: current.id})
		}
		return
	}

	delete(s.waitingForID, prefix)
	s.assignID(prefix, adv, prefix.Addr())
}

// assignID originates the LSA of a prefix that has no Link State ID. The search for one starts at first.
func (s *ownLSAs) assignID(prefix inet.Prefix, adv advertisement, first inet.Addr) {
	id, found := s.chooseID(prefix, first)
	if !found {
		s.waitingForID[prefix] = adv
		return
	}

	// If a shorter prefix has the ID, move it to another ID first. Its route is then never missing.
	// It searches on from there, and not again through the IDs that it has found taken.
	if shorter, taken := s.owners[id]; taken {
		displaced := s.originated[shorter]
		delete(s.originated, shorter)
		s.owners[id] = prefix
		s.assignID(shorter, displaced.advertisement, id)
	}
	s.originate(prefix, ownLSA{advertisement: adv, id: id})
}

// chooseID returns a Link State ID within a prefix: a free one or, failing that, one that a shorter
// prefix has. It reports false if longer prefixes have them all.
func (s *ownLSAs) chooseID(prefix inet.Prefix, first inet.Addr) (inet.Addr, bool) {
	var fallback inet.Addr
	hasFallback := false

	// Search downwards. After the network address comes the broadcast address.
	addresses := uint64(1) << (maxPrefixLength - prefix.Bits())
	for attempt := range addresses {
		hostBits := (first - inet.Addr(attempt)) &^ prefix.Mask()
		id := prefix.Addr() | hostBits
		owner, taken := s.owners[id]
		if !taken {
			return id, true
		}
		if owner.Bits() < prefix.Bits() {
			fallback = id
			hasFallback = true
		}
	}
	return fallback, hasFallback
}

// originate stores the LSA of a prefix, and records its origination.
func (s *ownLSAs) originate(prefix inet.Prefix, lsa ownLSA) {
	s.originated[prefix] = lsa
	s.owners[lsa.id] = prefix

	*s.originations = append(*s.originations, ospf.Origination{
		Type:      s.lsaType,
		ID:        lsa.id,
		Area:      s.area,
		Propagate: lsa.propagate,
		Body:      s.encodeBody(prefix, lsa.advertisement),
	})
}

func (s *ownLSAs) encodeBody(prefix inet.Prefix, adv advertisement) []byte {
	switch s.lsaType {
	case wire.LSASummary:
		return wire.SummaryLSA{Mask: prefix.Mask(), Metric: adv.metric}.Append(nil)
	case wire.LSAASBRSummary: // its mask must be zero (RFC 2328 A.4.4)
		return wire.SummaryLSA{Metric: adv.metric}.Append(nil)
	default:
		body := wire.ExternalLSA{
			Mask:       prefix.Mask(),
			Type2:      adv.type2,
			Metric:     adv.metric,
			Forwarding: adv.forwarding,
			Tag:        adv.tag,
		}
		return body.Append(make([]byte, 0, externalBodyLen))
	}
}

// withdraw stops advertising a prefix. Its LSA is flushed, unless another prefix takes over the ID.
func (s *ownLSAs) withdraw(prefix inet.Prefix) {
	delete(s.waitingForID, prefix)
	lsa, exists := s.originated[prefix]
	if !exists {
		return
	}
	delete(s.originated, prefix)
	delete(s.owners, lsa.id)

	// Give the ID to the longest waiting prefix that contains it.
	for length := prefix.Bits() - 1; length >= 0 && len(s.waitingForID) > 0; length-- {
		shorter := inet.PrefixFrom(lsa.id, length)
		if adv, waiting := s.waitingForID[shorter]; waiting {
			s.advertise(shorter, adv)
			break
		}
	}

	if _, reused := s.owners[lsa.id]; !reused {
		flush := ospf.Origination{Type: s.lsaType, ID: lsa.id, Area: s.area, Body: nil}
		*s.originations = append(*s.originations, flush)
	}
}

// replaceAll advertises the wanted prefixes and withdraws all others. New LSAs are originated
// before old ones are flushed. Both are sorted, so that a replay of the same events gives the same
// packets.
func (s *ownLSAs) replaceAll(wanted map[inet.Prefix]advertisement) {
	var changed, unwanted []inet.Prefix
	for prefix, adv := range wanted {
		if current, exists := s.originated[prefix]; !exists || current.advertisement != adv {
			changed = append(changed, prefix)
		}
	}
	for prefix := range s.originated {
		if _, isWanted := wanted[prefix]; !isWanted {
			unwanted = append(unwanted, prefix)
		}
	}
	maps.DeleteFunc(s.waitingForID, func(prefix inet.Prefix, _ advertisement) bool {
		_, isWanted := wanted[prefix]
		return !isWanted
	})

	slices.SortFunc(changed, inet.Prefix.Compare)
	for _, prefix := range changed {
		s.advertise(prefix, wanted[prefix])
	}
	slices.SortFunc(unwanted, inet.Prefix.Compare)
	for _, prefix := range unwanted {
		s.withdraw(prefix)
	}
}
