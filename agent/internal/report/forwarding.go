package report

import (
	"slices"

	"ospfte/agent/api"
	"ospfte/agent/internal/convert"
	"ospfte/agent/plan"
	"ospfte/ospf/route"
	"ospfte/te/sr"
)

func (names linkNames) forwarding(f plan.Forwarding) api.Forwarding {
	shown := api.Forwarding{
		Paths:      convert.Each(f.Paths, names.segmentList),
		Unlabelled: f.Unlabelled,
		Backup:     names.backup(f.Backup),
		Temporary:  f.Temporary,
		Delayed:    f.Delayed,
	}
	if shown.Backup != nil {
		shown.Protects = failureNames(f.Protects)
	}
	return shown
}

func (names linkNames) segmentList(list sr.List) api.SegmentList {
	return convert.SegmentList(list, names[list.Hop.Link])
}

func (names linkNames) backup(list sr.List) *api.SegmentList {
	if list.IsZero() {
		return nil
	}
	return new(names.segmentList(list))
}

// failureNames uses the words of the configuration.
func failureNames(failures sr.Protection) []string {
	var names []string
	if failures&sr.ProtectLink != 0 {
		names = append(names, "link")
	}
	if failures&sr.ProtectNode != 0 {
		names = append(names, "node")
	}
	if failures&sr.ProtectSRLG != 0 {
		names = append(names, "srlg")
	}
	return names
}

// coverage counts the IGP routes through other routers, by whether they outlast the loss of a link of ours.
type coverage struct{ protected, unprotected int }

// measureCoverage must be called in the Planner's goroutine. Its cost grows with the exits, and not with the prefixes.
func measureCoverage(planner *plan.Planner) coverage {
	var counted coverage
	calculator := planner.Calculator()
	for exit := range calculator.Exits() {
		attached := slices.ContainsFunc(exit.NextHops, func(hop route.NextHop) bool { return hop.Gateway == 0 })
		switch {
		case attached || len(exit.NextHops) == 0:
		case isProtected(exit.Path, planner.Forwarding(exit.ID)):
			counted.protected += calculator.PrefixCount(exit.ID)
		default:
			counted.unprotected += calculator.PrefixCount(exit.ID)
		}
	}
	return counted
}

func isProtected(path route.Path, forwarding plan.Forwarding) bool {
	onAnotherLink := func(hop route.NextHop) bool { return hop.Link != path.NextHops[0].Link }
	hasBackup := !forwarding.Backup.IsZero() || path.Alternate.Gateway != 0
	return hasBackup || slices.ContainsFunc(path.NextHops, onAnotherLink)
}
