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
	Drained      bool // others should not route through us
	RFC1583      bool // choose among external paths as RFC 1583 did (16.4.1)
	Alternates   bool // find loop-free alternates (RFC 5286)
}

// Area is an area with the policy of its border routers.
type Area struct {
	ospf.Area
	NoSummaries bool        // a stub area or NSSA gets the default route only
	DefaultCost wire.Metric // of that default route
	// DefaultAsNSSA gives an NSSA that has summaries its default route by an
	// NSSA-LSA, as RFC 3101 2.7 says. Otherwise it is a summary, as from FRR:
	// beside FRR's, ours would never be chosen.
	DefaultAsNSSA   bool
	NeverTranslates bool
	Ranges          []Range // condense this area's networks for other areas
	ExternalRanges  []Range // condense an NSSA's externals on translation
	Import, Export  Filter  // on summaries into and out of this area
}

func (a Area) defaultAsNSSA() bool { return a.Type == ospf.NSSA && a.DefaultAsNSSA && !a.NoSummaries }

// Range is an address range (3.5).
type Range struct {
	Prefix inet.Prefix
	Hidden bool        // advertise neither the range nor what is in it
	Cost   wire.Metric // 0 takes the highest cost in the range
}

// Filter is a prefix list: the first rule that matches decides, and a prefix
// that matches none is denied. An empty Filter permits everything.
type Filter []Rule

// Rule matches the prefixes within Prefix whose length is in a range.
type Rule struct {
	Deny             bool
	Prefix           inet.Prefix
	MinBits, MaxBits int
}

// Permits applies the filter.
func (f Filter) Permits(prefix inet.Prefix) bool {
	for _, rule := range f {
		if rule.Prefix.Covers(prefix) && prefix.Bits() >= rule.MinBits && prefix.Bits() <= rule.MaxBits {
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

// DefaultBackoff answers the first event at once. SPF takes a millisecond or
// so, which makes the delays that RFC 8405 suggests needlessly long.
func DefaultBackoff() Backoff {
	return Backoff{
		ShortDelay: 20 * time.Millisecond, LongDelay: 250 * time.Millisecond,
		TimeToLearn: 500 * time.Millisecond, HoldDown: 2 * time.Second,
	}
}
