package plan

import (
	"maps"
	"slices"
	"time"

	"ospfte/agent/internal/segments"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
	"ospfte/te/sr"
)

// sidHoldDown is the least time between two builds of the Domain, unless SPF has run in between.
const sidHoldDown = 20 * time.Millisecond

// segmentRouting is the Planner's state for segment routing. With that off, only the database is kept.
type segmentRouting struct {
	database    sr.Database
	sidsChanged bool // since the Domain was built
	holdDownEnd time.Time
	domain      *sr.Domain      // nil while segment routing is off
	sids        []*sr.PrefixSID // of the Domain, by index
	areas       map[wire.AreaID]*srArea
	// isolationDue says that the Calculator has not been told of the Domain's prefixes.
	isolationDue bool

	malformed uint64 // LSAs that could be used only in part

	advertiser     sr.Advertiser
	originationDue bool            // its inputs have changed
	assignments    []sr.Assignment // as last put in an Output
	withdrawalEnd  time.Time       // zero unless our global block is being withdrawn
}

// srArea is what has been computed in one area of the Domain.
type srArea struct {
	network *segments.Network
	repairs *segments.Repairs // nil until they are needed
}

// teSettings returns what the TE Advertiser is to say. All share one Router Information LSA, since FRR
// forgets a router's SIDs when it sees a second.
func (p *Planner) teSettings() te.Settings {
	settings := p.config.TE
	settings.RouterInfoTLVs = p.srSettings().RouterInfo()
	return settings
}

// applySIDs takes in changed LSAs.
func (p *Planner) applySIDs(changes []ospf.Change) {
	noteMalformed := func(key wire.LSAKey, reason error) {
		p.noteMalformed(key, reason)
		p.sr.malformed++
	}
	changed := p.sr.database.Apply(changes, noteMalformed)
	p.sr.sidsChanged = p.sr.sidsChanged || changed
}

// configureSR follows a new configuration. The SPF that comes with one brings the rest up to date.
func (p *Planner) configureSR(old *Config) {
	sameLinks := maps.Equal(old.IPOnlyLinks, p.config.IPOnlyLinks)
	if old.SR.MSD != p.config.SR.MSD || old.SR.Protect != p.config.SR.Protect || !sameLinks {
		p.sr.domain = nil // the next Advance starts afresh
		p.sr.areas = nil
	}
	if old.SR.Enabled != p.config.SR.Enabled || old.SR.DryRun != p.config.SR.DryRun {
		p.unsent.allGroups = true
	}
	if old.SR.Enabled && !p.config.SR.Enabled {
		p.sr.domain = nil
		p.sr.areas = nil
		p.exits = exitTable{}
		p.backups = backupSchedule{}
		p.calculator.Isolate(nil)
	}
	p.labelsChanged = p.labelsChanged || old.SR.Enabled || p.config.SR.Enabled
}

// advanceSR does the work of segment routing and of the local delay that is due.
func (p *Planner) advanceSR(update *route.Update, output *Output, now time.Time) {
	newDomain := p.advanceDomain(update.RanSPF, now)
	p.advanceExits(update, newDomain, now)

	p.advanceWithdrawal(now)

	// An ABR advertises SIDs along with its summary-LSAs.
	newSummaries := p.config.SR.Enabled && len(update.Originations) > 0
	if p.originateTE || newDomain || newSummaries {
		p.sr.originationDue = true
	}
	p.advanceOwnSIDs(output, now)
	p.expireAdjacencies(now)

	if !update.RanSPF && !newDomain {
		p.advanceBackups(now)
	}
}

// advanceDomain builds the Domain if that is due, and reports whether it is a new one.
func (p *Planner) advanceDomain(ranSPF bool, now time.Time) bool {
	at, scheduled := p.domainDeadline()
	due := ranSPF || p.sr.domain == nil || (scheduled && !now.Before(at))
	if !p.config.SR.Enabled || !due {
		return false
	}

	s := &p.sr
	domain := s.database.Build(p.calculator.Graphs())
	s.sidsChanged = false
	s.holdDownEnd = now.Add(sidHoldDown)
	if domain == s.domain {
		return false
	}
	s.domain = domain
	s.sids = prefixSIDs(domain)
	s.isolationDue = true

	former := s.areas
	s.areas = make(map[wire.AreaID]*srArea, len(s.domain.Areas))
	for _, area := range s.domain.Areas {
		computed := former[area.Area]
		if computed == nil || computed.network.Area != area {
			computed = &srArea{network: segments.New(area, p.config.SR.MSD)}
			computed.network.IPOnlyLinks = p.config.IPOnlyLinks
		}
		s.areas[area.Area] = computed
	}

	// The View has the Domain's areas, and class routes depend on them.
	p.tedSchedule.lsasChanged()
	p.labelsChanged = true
	return true
}

// domainDeadline returns when changed SIDs are to be taken up. A pending SPF will do that anyway.
func (p *Planner) domainDeadline() (at time.Time, scheduled bool) {
	return p.sr.holdDownEnd, p.config.SR.Enabled && p.sr.sidsChanged && !p.calculator.SPFPending()
}

// isolateSIDs gives each prefix with a SID an exit of its own, since its next hops have its labels.
func (p *Planner) isolateSIDs() {
	if p.sr.isolationDue && p.sr.domain != nil {
		prefixes := make([]inet.Prefix, len(p.sr.sids))
		for i, sid := range p.sr.sids {
			prefixes[i] = sid.Prefix
		}
		p.calculator.Isolate(prefixes)
	}
	p.sr.isolationDue = false
}

// advanceOwnSIDs adds our changed SR LSAs to the output, and the assignments of Adj-SIDs if they have changed.
func (p *Planner) advanceOwnSIDs(output *Output, now time.Time) {
	// Until the SPF after a graceful restart, a LAN's LSA would be originated without some of its neighbors.
	s := &p.sr
	if !s.originationDue || p.restarting || p.history.restarted {
		return
	}
	s.originationDue = false

	originations := s.advertiser.Update(p.srSettings(), p.attachments, s.domain, p.calculator)
	output.Originations = append(output.Originations, originations...)
	p.followAdjacencies(s.advertiser.Adjacencies(), now)

	if assignments := s.advertiser.Assignments(); !slices.Equal(assignments, s.assignments) {
		s.assignments = assignments
		output.AdjacencySIDs = append([]sr.Assignment{}, assignments...)
	}
}

// sidOf returns the SID of an exit's prefix in the area of its path, or nil.
func (p *Planner) sidOf(exit *route.Exit) *sr.PrefixSID {
	area := p.sr.areas[exit.Area]
	if area == nil || !mayHaveSID(exit) {
		return nil
	}
	return area.network.SIDs[exit.Prefix]
}

// isStale reports whether a detour that was computed earlier must not be used any longer.
func (p *Planner) isStale(detour segments.Detour, id wire.AreaID) bool {
	area := p.sr.areas[id]
	return area != nil && (area.network.IsStale(detour.List) || area.network.IsStale(detour.ForLabel))
}

// mayHaveSID is false for a shared exit. Its Prefix reads as the default route, which therefore gets no label.
func mayHaveSID(exit *route.Exit) bool { return exit.Prefix != inet.Prefix{} }

// installsLabels reports whether the kernel is given labels.
func (p *Planner) installsLabels() bool { return p.config.SR.Enabled && !p.config.SR.DryRun }

// RestoreAdjacencySIDs takes in the last Output.AdjacencySIDs of an earlier run. Call it before Advance.
func (p *Planner) RestoreAdjacencySIDs(assignments []sr.Assignment) {
	p.sr.advertiser.Restore(assignments)
	p.sr.assignments = p.sr.advertiser.Assignments()
}

// SRDomain returns what all routers advertise for segment routing, even if we do not run it.
func (p *Planner) SRDomain() *sr.Domain {
	if p.sr.domain != nil {
		return p.sr.domain
	}
	return p.sr.database.Build(p.calculator.Graphs())
}

// SRProblems says which of our own SIDs cannot be advertised, and why.
func (p *Planner) SRProblems() []string { return p.sr.advertiser.Problems() }

// MalformedSR counts the LSAs whose segment routing TLVs could be used only in part.
func (p *Planner) MalformedSR() uint64 { return p.sr.malformed }
