package doctor

import (
	"context"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/vishvananda/netlink"

	"ospfte/agent/api"
	"ospfte/kernel"
)

const srCheck = "segment routing"

// labelOwners has the protocol of each of the kernel's label routes.
type labelOwners map[uint32]kernel.Protocol

// readLabelOwners finds none on a kernel without MPLS.
func readLabelOwners() labelOwners {
	owners := make(labelOwners)
	routes, _ := netlink.RouteList(nil, netlink.FAMILY_MPLS)
	for _, route := range routes {
		if route.MPLSDst != nil {
			owners[uint32(*route.MPLSDst)] = kernel.Protocol(route.Protocol)
		}
	}
	return owners
}

// checkSR runs the checks of segment routing. If that is off, it only asks whether other routers need it here.
func (p procfs) checkSR(
	ctx context.Context, agent *api.Client, status api.Status, interfaces []api.Interface,
) []Finding {
	if status.SR == "" { // an earlier release's agent has no such query
		return nil
	}
	sr, err := agent.SR(ctx, api.SRFilter{})
	if err != nil {
		return checkAnswered("segment routing", err)
	}
	if sr.State == api.SROff {
		return checkOwnGap(sr, status.RouterID)
	}

	findings := slices.Concat(checkSRState(sr), checkOtherGaps(sr, status.RouterID))
	if sr.State != api.SROn {
		return findings
	}
	return slices.Concat(
		findings,
		checkForeignLabels(sr, readLabelOwners(), kernel.Protocol(status.KernelProtocol)),
		p.checkLabelAllocators(sr),
		checkRoomForLabels(sr, interfaces),
		p.checkLoopbackFilter(sr),
	)
}

// checkSRState reports what the agent knows to be wrong.
func checkSRState(sr api.SR) []Finding {
	var findings []Finding
	switch sr.State {
	case api.SROff, api.SROn:
	case api.SRIdle:
		idle := explainSRProblem("not advertised, since " + sr.Idle)
		if strings.Contains(idle.Remedy, "modprobe") {
			idle.Remedy += ", and list the modules in /etc/modules-load.d"
		}
		idle.Remedy += "; the agent notices by itself"
		findings = append(findings, idle)
	case api.SRDryRun:
		findings = append(findings, Finding{
			Check:   srCheck,
			Verdict: Note,
			Found:   "a dry run, so labelled packets that other routers send here are lost",
			Remedy:  "remove dry-run from [segment-routing], unless this is a lab",
		})
	}

	for _, problem := range sr.Problems {
		findings = append(findings, explainSRProblem(problem))
	}
	findings = append(findings, checkRejectedSIDs(sr)...)
	if len(findings) == 0 {
		return []Finding{passed(srCheck, fmt.Sprintf("%d label routes, and no SID in conflict", sr.Totals.LabelRoutes))}
	}
	return findings
}

func checkOwnGap(sr api.SR, self netip.Addr) []Finding {
	if !slices.Contains(sr.Gaps, self) {
		return nil
	}
	return []Finding{{
		Check:   srCheck,
		Verdict: Problem,
		Found:   "off here, between routers that run it; FRR drops labelled packets before such a gap",
		Remedy:  "add [segment-routing] with an index",
	}}
}

func checkOtherGaps(sr api.SR, self netip.Addr) []Finding {
	gaps := slices.DeleteFunc(slices.Clone(sr.Gaps), func(router netip.Addr) bool { return router == self })
	if len(gaps) == 0 {
		return nil
	}
	return []Finding{{
		Check:   srCheck,
		Verdict: Note,
		Found: fmt.Sprintf("off on %v%s, between routers that run it; FRR drops labelled packets before such a gap",
			gaps[0], andMore(len(gaps)-1)),
		Remedy: "turn segment routing on there",
	}}
}

// checkLoopbackFilter is for a SID whose label we pop ourselves. Its packets then come in by lo, which is on
// no reverse path.
func (p procfs) checkLoopbackFilter(sr api.SR) []Finding {
	if !sr.PopsOwnLabel || !p.hasStrictReversePathFilter("lo") {
		return nil
	}
	return []Finding{{
		Check:   "rp_filter",
		Verdict: Problem,
		Found:   "strict on lo, which drops all packets that arrive with our label or with explicit null",
		Remedy:  `sysctl net.ipv4.conf.lo.rp_filter=2, or use last-hop = "pop"`,
	}}
}

// explainSRProblem takes a message whose remedy, if it has one, follows a semicolon.
func explainSRProblem(problem string) Finding {
	found, remedy, hasRemedy := strings.Cut(problem, "; ")
	if !hasRemedy {
		remedy = "see: ospfte show sr"
	}
	return Finding{Check: srCheck, Verdict: Problem, Found: found, Remedy: remedy}
}

// checkRejectedSIDs names only the first, since one router may bring thousands.
func checkRejectedSIDs(sr api.SR) []Finding {
	first := slices.IndexFunc(sr.Prefixes, func(sid api.PrefixSID) bool { return sid.Rejected })
	if first < 0 {
		return nil
	}
	sid := sr.Prefixes[first]
	// If it is one of ours, it is among the problems already.
	if slices.ContainsFunc(sr.Problems, func(problem string) bool { return strings.Contains(problem, sid.Idle) }) {
		return nil
	}
	return []Finding{{
		Check:   srCheck,
		Verdict: Problem,
		Found: fmt.Sprintf("index %d for %v is not in effect: %s%s",
			sid.Index, sid.Prefix, sid.Idle, andMore(sr.Totals.Conflicts-1)),
		Remedy: "give each prefix one index, and each index one prefix; ospfte show sr names the routers",
	}}
}

func andMore(count int) string {
	if count <= 0 {
		return ""
	}
	return fmt.Sprintf(" (and %d more)", count)
}

// checkForeignLabels looks for other programs' label routes in our blocks. The agent learns of one only
// when a SID comes to need that label.
func checkForeignLabels(sr api.SR, owners labelOwners, ours kernel.Protocol) []Finding {
	blocks := []struct {
		key    string
		labels api.LabelRange
	}{{"global-block", sr.GlobalBlock}, {"local-block", sr.LocalBlock}}

	var findings []Finding
	for _, block := range blocks {
		foreign := slices.DeleteFunc(slices.Sorted(maps.Keys(owners)), func(label uint32) bool {
			return owners[label] == ours || label < block.labels.First || label > block.labels.Last
		})
		if len(foreign) == 0 {
			continue
		}
		findings = append(findings, Finding{
			Check:   "labels",
			Verdict: Problem,
			Found: fmt.Sprintf("label %d of our %s has a route of protocol %d%s",
				foreign[0], block.key, owners[foreign[0]], andMore(len(foreign)-1)),
			Remedy: "move that program's labels, or segment-routing." + block.key + "; see: ip -M route",
		})
	}
	return findings
}

// checkLabelAllocators looks for FRR's daemon that takes a label for each prefix. zebra hands those out
// from the lowest up, knows nothing of our blocks, and overwrites a route that is in its way.
func (p procfs) checkLabelAllocators(sr api.SR) []Finding {
	const lowestLabel = 16
	pid := p.findInOurNamespace("ldpd")
	if pid == "" {
		return nil
	}
	room := min(sr.GlobalBlock.First, sr.LocalBlock.First) - lowestLabel
	return []Finding{{
		Check:   "labels",
		Verdict: Note,
		Found: fmt.Sprintf("ldpd, process %s, takes a label for each prefix from %d up, and reaches ours after %d",
			pid, lowestLabel, room),
		Remedy: `if it may need more, move our blocks up, or set "mpls label dynamic-block" in an FRR that has it`,
	}}
}

// checkRoomForLabels looks for a link on which a label route makes packets grow beyond the MTU. A head end
// that pushes labels lowers the path MTU, but in transit Linux drops such a packet without a word.
func checkRoomForLabels(sr api.SR, interfaces []api.Interface) []Finding {
	const (
		hostMTU    = 1500
		labelBytes = 4
	)
	deepest := deepestStacks(sr)
	for _, i := range interfaces {
		depth := deepest[i.Name]
		needed := hostMTU + labelBytes*depth
		if depth < 2 || i.MTU >= needed { // one label out only replaces the one that came in
			continue
		}
		return []Finding{{
			Check:   "MTU",
			Verdict: Note,
			Found: fmt.Sprintf("%s has %d, so a repair that swaps a label for %d drops full-size packets without ICMP",
				i.Name, i.MTU, depth),
			Remedy: fmt.Sprintf("give the links between routers an MTU of at least %d, and leave hosts at %d",
				needed, hostMTU),
		}}
	}
	return nil
}

// deepestStacks returns the most labels that a label route puts on a packet, by outgoing interface.
func deepestStacks(sr api.SR) map[string]int {
	deepest := make(map[string]int)
	measure := func(forwarding api.Forwarding) {
		lists := forwarding.Paths
		if forwarding.Backup != nil {
			lists = append(slices.Clone(lists), *forwarding.Backup)
		}
		for _, list := range lists {
			deepest[list.Interface] = max(deepest[list.Interface], len(list.Labels))
		}
	}
	for _, sid := range sr.Prefixes {
		measure(sid.Forwarding)
	}
	for _, sid := range sr.Adjacencies {
		measure(sid.Forwarding)
	}
	return deepest
}
