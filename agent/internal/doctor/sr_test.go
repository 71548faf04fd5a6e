package doctor

import (
	"net/netip"
	"testing"

	"ospfte/agent/api"
)

func runningSR() api.SR {
	return api.SR{
		State:       api.SROn,
		GlobalBlock: api.LabelRange{First: 16000, Last: 23999},
		LocalBlock:  api.LabelRange{First: 15000, Last: 15999},
		Totals:      api.SRTotals{LabelRoutes: 4},
	}
}

func TestStateOfSegmentRouting(t *testing.T) {
	examine := func(sr api.SR) []Finding {
		agent := mockAgent(t, map[string]any{"sr": sr})
		return mockProcfs(t, nil).checkSR(t.Context(), agent, api.Status{SR: sr.State}, nil)
	}
	expectFindings(t, examine(api.SR{}))
	expectFindings(t, examine(api.SR{State: api.SROff}))
	expectFindings(t, examine(api.SR{State: api.SRIdle, Idle: "there is no MPLS; run modprobe"}),
		"problem segment routing: not advertised, since there is no MPLS")
	expectFindings(t, examine(api.SR{State: api.SRDryRun}),
		"note segment routing: a dry run, so labelled packets that other routers send here are lost")

	sr := runningSR()
	expectFindings(t, checkSRState(sr), "ok segment routing: 4 label routes, and no SID in conflict")
	sr.Problems = []string{"the index is unused; add the address", "the local block is full"}
	sr.Totals.Conflicts = 3
	sr.Prefixes = []api.PrefixSID{
		{Prefix: netip.MustParsePrefix("10.255.0.1/32"), Index: 1},
		{Prefix: netip.MustParsePrefix("10.255.0.2/32"), Index: 1, Rejected: true, Idle: "10.255.0.1/32 has it"},
	}
	expectFindings(t, checkSRState(sr),
		"problem segment routing: the index is unused",
		"problem segment routing: the local block is full",
		"problem segment routing: index 1 for 10.255.0.2/32 is not in effect: 10.255.0.1/32 has it (and 2 more)")
}

func TestGapsAreAProblemHereAndANoteElsewhere(t *testing.T) {
	self, other := netip.MustParseAddr("10.255.0.1"), netip.MustParseAddr("10.255.0.2")
	examine := func(state api.SRState, gaps ...netip.Addr) []Finding {
		agent := mockAgent(t, map[string]any{"sr": api.SR{State: state, Gaps: gaps}})
		return mockProcfs(t, nil).checkSR(t.Context(), agent, api.Status{SR: state, RouterID: self}, nil)
	}
	const harm = ", between routers that run it; FRR drops labelled packets before such a gap"
	expectFindings(t, examine(api.SROff, other))
	expectFindings(t, examine(api.SROff, self, other), "problem segment routing: off here"+harm)
	expectFindings(t, examine(api.SRDryRun, other)[1:], "note segment routing: off on 10.255.0.2"+harm)
}

func TestAStrictFilterOnTheLoopbackMattersWithoutPHP(t *testing.T) {
	host := mockProcfs(t, map[string]string{"sys/net/ipv4/conf/lo/rp_filter": "1"})
	expectFindings(t, host.checkLoopbackFilter(api.SR{}))
	expectFindings(t, host.checkLoopbackFilter(api.SR{PopsOwnLabel: true}),
		"problem rp_filter: strict on lo, which drops all packets that arrive with our label or with explicit null")
}

func TestOnlyOtherProtocolsLabelsWithinTheBlocksAreReported(t *testing.T) {
	owners := labelOwners{14999: 11, 15000: 188, 15999: 11, 16000: 12, 16001: 188, 23999: 11, 24000: 11}
	expectFindings(t, checkForeignLabels(runningSR(), owners, 188),
		"problem labels: label 16000 of our global-block has a route of protocol 12 (and 1 more)",
		"problem labels: label 15999 of our local-block has a route of protocol 11")
}

func TestRoomForLabels(t *testing.T) {
	list := func(name string, labels ...uint32) api.SegmentList {
		return api.SegmentList{NextHop: api.NextHop{Interface: name}, Labels: labels}
	}
	sr := runningSR()
	sr.Prefixes = []api.PrefixSID{{Forwarding: api.Forwarding{
		Paths:  []api.SegmentList{list("eth0", 16001)},
		Backup: new(list("eth1", 16003, 15000, 16001)),
	}}}
	withMTU := func(mtu int) []api.Interface {
		return []api.Interface{{Name: "eth0", MTU: 1500}, {Name: "eth1", MTU: mtu}}
	}
	expectFindings(t, checkRoomForLabels(sr, withMTU(1512)))
	expectFindings(t, checkRoomForLabels(sr, withMTU(1511)),
		"note MTU: eth1 has 1511, so a repair that swaps a label for 3 drops full-size packets without ICMP")
}

func TestLDPBesideSegmentRouting(t *testing.T) {
	expectFindings(t, procfsWith(t, "zebra").checkLabelAllocators(runningSR()))
	expectFindings(t, procfsWith(t, "ldpd").checkLabelAllocators(runningSR()),
		"note labels: ldpd, process 7, takes a label for each prefix from 16 up, and reaches ours after 14984")
}
