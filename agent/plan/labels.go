package plan

import (
	"fmt"
	"maps"
	"slices"

	"ospfte/kernel"
	"ospfte/ospf/route"
	"ospfte/te"
	"ospfte/te/sr"
)

// LabelRoute says what this router does with the label of a SID.
type LabelRoute struct {
	Label     sr.Label         // zero if the index is outside our global block
	SID       *sr.PrefixSID    // nil for an Adj-SID
	Adjacency *sr.OwnAdjacency // nil for a prefix SID
	Local     bool             // the label is popped, and this router looks at what is under it
	// Forwarding has the labels that take the place of this one.
	Forwarding
	Idle string // why there is no label route
}

// LabelRoutes returns the routes of the prefix SIDs by index, and then those of our Adj-SIDs by label.
func (p *Planner) LabelRoutes() []LabelRoute {
	if p.sr.domain == nil {
		return nil
	}
	routes := make([]LabelRoute, 0, len(p.sr.sids)+len(p.adjacencies))
	for _, sid := range p.sr.sids {
		routes = append(routes, p.prefixLabelRoute(sid))
	}
	for _, state := range p.adjacencies {
		r := LabelRoute{Label: state.Label, Adjacency: &state.OwnAdjacency, Forwarding: state.forwarding()}
		routes = append(routes, r)
	}
	return routes
}

// prefixSIDs returns each prefix's SID once, sorted by index. Of those in several areas it takes our own, or
// else that of the first area.
func prefixSIDs(domain *sr.Domain) []*sr.PrefixSID {
	byIndex := make(map[sr.Index]*sr.PrefixSID)
	for _, area := range domain.Areas {
		for _, sid := range area.SIDs {
			if byIndex[sid.Index] == nil || isOwnSID(sid) {
				byIndex[sid.Index] = sid
			}
		}
	}

	sids := make([]*sr.PrefixSID, 0, len(byIndex))
	for _, index := range slices.Sorted(maps.Keys(byIndex)) {
		sids = append(sids, byIndex[index])
	}
	return sids
}

func isOwnSID(sid *sr.PrefixSID) bool {
	advertisement, advertised := sid.By(route.Root)
	return advertised && !advertisement.Propagated
}

func (p *Planner) prefixLabelRoute(sid *sr.PrefixSID) LabelRoute {
	r := LabelRoute{SID: sid, Local: isOwnSID(sid)}
	state := p.exits.get(p.calculator.ExitOf(sid.Prefix))
	switch {
	case r.Local:
	case state == nil || state.exit.Kind == route.Unreachable:
		r.Idle = "there is no OSPF route to the prefix"
	case len(state.Paths) == 0:
		r.Local = true // the prefix is on a link of ours, though the SID is another router's
	case p.sidOf(&state.exit) == nil:
		r.Forwarding = state.Forwarding
		r.Unlabelled = whyNoSID(sid.Prefix, &state.exit)
	default:
		r.SID = p.sidOf(&state.exit)
		r.Forwarding = state.labelForwarding()
	}

	label, held := sr.Block{p.config.SR.Global}.Label(sid.Index)
	r.Label = label
	if !held {
		r.Idle = fmt.Sprintf("index %d is outside our global block of %d labels", sid.Index, p.config.SR.Global.Size)
	}
	return r
}

func whyNoSID(prefix te.Prefix, exit *route.Exit) string {
	if prefix.Bits() == 0 {
		return "the default route gets no label"
	}
	return fmt.Sprintf("the SID is not advertised in area %v, which the route crosses", exit.Area)
}

// labelForwarding returns the Forwarding for packets that come with the prefix's label. There may be more
// labels under it, so a path that must send them as IP is used only if no other is left.
func (s *exitState) labelForwarding() Forwarding {
	f := s.Forwarding
	if !s.labelBackup.IsZero() {
		f.Backup = s.labelBackup
	}
	if !s.labelPath.IsZero() {
		f.Paths = []sr.List{s.labelPath}
		if s.labelPath.Hop != s.Paths[0].Hop { // the backup is for that next hop
			f.Backup = sr.List{}
			f.Protects = 0
		}
	}
	if len(s.gapped) == 0 || len(s.gapped) == len(s.Paths) {
		return f
	}

	isGapped := func(path sr.List) bool { return slices.Contains(s.gapped, path.Hop) }
	f.Paths = slices.DeleteFunc(slices.Clone(s.Paths), isGapped)
	f.Unlabelled = ""
	if f.Backup.IsZero() {
		f.Backup = sr.List{Hop: s.gapped[0]}
		f.Protects = sr.ProtectLink
	}
	return f
}

// changedLabels returns the label routes for the kernel, or nil if it has them.
func (p *Planner) changedLabels() *kernel.TunnelSet {
	if !p.labelsChanged {
		return nil
	}
	p.labelsChanged = false
	set := &kernel.TunnelSet{}
	if !p.installsLabels() {
		return set
	}

	settings := &p.config.SR
	set.Labels = []kernel.LabelRange{kernelRange(settings.Global), kernelRange(settings.Local)}
	for _, link := range slices.Sorted(maps.Keys(settings.Links)) {
		set.MPLSLinks = append(set.MPLSLinks, kernel.LinkIndex(link))
	}
	routes := p.LabelRoutes()
	set.CrossConnects = make([]kernel.CrossConnect, 0, len(routes))
	for i := range routes {
		if r := &routes[i]; r.Idle == "" {
			set.CrossConnects = append(set.CrossConnects, kernel.CrossConnect{
				Label:    kernel.Label(r.Label),
				NextHops: kernelPaths(r.Paths),
				Standby:  kernelPath(r.Backup),
			})
		}
	}
	return set
}

func kernelRange(r sr.Range) kernel.LabelRange {
	return kernel.LabelRange{First: kernel.Label(r.First), End: kernel.Label(r.End())}
}
