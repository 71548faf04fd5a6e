package route

import (
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// Config is what a Calculator needs to know beyond the database.
type Config struct {
	ID           wire.RouterID
	Areas        []Area // an area that is not listed is a normal one
	VirtualLinks []ospf.VirtualLink
	Backoff      Backoff
	Drained      bool // max-metric: other routers should not send transit traffic through us
	RFC1583      bool // RFC1583Compatibility: skip the preferences of RFC 2328 16.4.1
	Alternates   bool // calculate loop-free alternates (RFC 5286)
	ReportMoves  bool // fill in Update.Moves
}

// Area is an area and the policy that we apply to it as an ABR.
type Area struct {
	ospf.Area
	NoSummaries bool        // totally stubby: a stub area or NSSA gets only the default route
	DefaultCost wire.Metric // of the default route advertised into a stub area or NSSA
	// DefaultAsNSSA advertises the default route into an NSSA that imports summaries as an
	// NSSA-LSA, as RFC 3101 2.7 specifies. Otherwise it is a summary-LSA, as in FRR. Inter-area
	// routes are preferred to external ones, so an NSSA-LSA of ours would always lose to the
	// default of an FRR ABR.
	DefaultAsNSSA   bool
	NeverTranslates bool    // never act as the NSSA translator
	Ranges          []Range // summarise this area's networks towards other areas
	ExternalRanges  []Range // summarise an NSSA's external routes when they are translated
	Import, Export  Filter  // filter summary-LSAs into and out of this area
	// SuppressForwardingAddress translates an NSSA's routes without their forwarding addresses, so
	// that their traffic comes to us.
	SuppressForwardingAddress bool
}

// defaultAsNSSA reports whether an ABR advertises the area's default route as an NSSA-LSA.
func (a Area) defaultAsNSSA() bool {
	return a.Type == ospf.NSSA && a.DefaultAsNSSA && !a.NoSummaries
}

// Range is an area address range (RFC 2328 3.5).
type Range struct {
	Prefix inet.Prefix
	Hidden bool        // DoNotAdvertise: suppress both the range and the routes in it
	Cost   wire.Metric // 0 means the highest cost of the routes in the range
}

// mostSpecificRange returns the longest range that covers a prefix, and whether there is one.
func mostSpecificRange(ranges []Range, prefix inet.Prefix) (Range, bool) {
	var best Range
	found := false
	for _, r := range ranges {
		if !r.Prefix.Covers(prefix) {
			continue
		}
		if !found || r.Prefix.Bits() > best.Prefix.Bits() {
			best = r
			found = true
		}
	}
	return best, found
}

// Filter is a prefix list: the first rule that matches decides, and a prefix that matches no rule
// is denied. An empty Filter permits everything.
type Filter []Rule

// Rule matches the prefixes within Prefix whose length is from MinBits to MaxBits.
type Rule struct {
	Deny             bool
	Prefix           inet.Prefix
	MinBits, MaxBits int
}

// Permits reports whether the filter permits a prefix.
func (f Filter) Permits(prefix inet.Prefix) bool {
	for _, rule := range f {
		lengthMatches := prefix.Bits() >= rule.MinBits && prefix.Bits() <= rule.MaxBits
		if lengthMatches && rule.Prefix.Covers(prefix) {
			return !rule.Deny
		}
	}
	return len(f) == 0
}

// Backoff holds the parameters of the SPF back-off (RFC 8405 section 3).
type Backoff struct {
	InitialDelay, ShortDelay, LongDelay time.Duration
	TimeToLearn, HoldDown               time.Duration
}

// DefaultBackoff returns parameters that run SPF at once after the first event. SPF takes about a
// millisecond, so the delays that RFC 8405 suggests would be needlessly long.
func DefaultBackoff() Backoff {
	return Backoff{
		InitialDelay: 0,
		ShortDelay:   20 * time.Millisecond,
		LongDelay:    250 * time.Millisecond,
		TimeToLearn:  500 * time.Millisecond,
		HoldDown:     2 * time.Second,
	}
}
