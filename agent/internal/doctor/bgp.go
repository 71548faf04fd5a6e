package doctor

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"ospfte/agent/api"
	"ospfte/kernel"
)

const (
	bgpCheck = "BGP daemon"

	setProtocol = "set protocol = 99 in [kernel], and see bgp.md in the manual"
	// lowestMetricWithDistance has a top byte, which zebra reads as a kernel route's distance.
	lowestMetricWithDistance = 1 << 24
)

// checkBGPDaemons reports what keeps a zebra or a BIRD beside the agent from using its routes.
func (p procfs) checkBGPDaemons(status api.Status) []Finding {
	var findings []Finding
	if pid := p.findInOurNamespace("zebra"); pid != "" {
		findings = append(findings, checkZebra("zebra, process "+pid+",", status))
	}
	if pid := p.findInOurNamespace("bird"); pid != "" {
		findings = append(findings, checkBIRD("bird, process "+pid+",", status))
	}
	return findings
}

// checkZebraNexthops reports if zebra has nexthop objects in the kernel, which it should be told not to.
func checkZebraNexthops() []Finding {
	const protocolOffset = 2 // in struct nhmsg
	request := nl.NewNetlinkRequest(unix.RTM_GETNEXTHOP, unix.NLM_F_DUMP)
	request.AddRawData(make([]byte, unix.SizeofNhmsg))
	objects, _ := request.Execute(unix.NETLINK_ROUTE, unix.RTM_NEWNEXTHOP) // an older kernel has none

	isZebras := func(object []byte) bool {
		return len(object) >= unix.SizeofNhmsg && object[protocolOffset] == unix.RTPROT_ZEBRA
	}
	if !slices.ContainsFunc(objects, isZebras) {
		return nil
	}
	return []Finding{{
		Check:   bgpCheck,
		Verdict: Note,
		Found:   "zebra uses nexthop objects, so BGP's routes may not regain a next hop after its link was down",
		Remedy:  `add "no zebra nexthop kernel enable" to FRR`,
	}}
}

// findInOurNamespace returns the ID of a process that runs a program in this network namespace, or "".
func (p procfs) findInOurNamespace(program string) string {
	// Only root may read another user's ns/net. But each namespace has its own files under net.
	const namespaceFile = "net/dev"
	ours, err := os.Stat(filepath.Join(string(p), "self", namespaceFile))
	if err != nil {
		return ""
	}

	processDirs, _ := filepath.Glob(filepath.Join(string(p), "[0-9]*"))
	for _, processDir := range processDirs {
		pid := filepath.Base(processDir)
		if p.read(pid+"/comm") != program {
			continue
		}
		theirs, err := os.Stat(filepath.Join(processDir, namespaceFile))
		if err == nil && os.SameFile(ours, theirs) {
			return pid
		}
	}
	return ""
}

// hasProtocolOSPF also holds for an earlier release's agent, which reports no protocol.
func hasProtocolOSPF(status api.Status) bool {
	return cmp.Or(kernel.Protocol(status.KernelProtocol), kernel.ProtocolOSPF) == kernel.ProtocolOSPF
}

func checkZebra(process string, status api.Status) Finding {
	switch {
	case hasProtocolOSPF(status):
		return Finding{
			Check:   bgpCheck,
			Verdict: Problem,
			Found:   process + " ignores our routes, and deletes them when it starts",
			Remedy:  setProtocol + "; or stop zebra",
		}
	case status.VRF == "" && kernel.Table(status.KernelTable) != kernel.MainTable:
		return Finding{
			Check:   bgpCheck,
			Verdict: Note,
			Found:   fmt.Sprintf("%s resolves no next hop in our table, %d", process, status.KernelTable),
			Remedy:  "remove table from [kernel] if BGP needs them",
		}
	case status.KernelMetric < lowestMetricWithDistance:
		return Finding{
			Check:   bgpCheck,
			Verdict: Note,
			Found:   process + " gives our routes distance 0, so they beat eBGP and static routes",
			Remedy:  "set metric = 0x6e00006e in [kernel], for distance 110",
		}
	default:
		return passed(bgpCheck, process+" can read our routes")
	}
}

func checkBIRD(process string, status api.Status) Finding {
	switch {
	case !hasProtocolOSPF(status):
		return passed(bgpCheck, process+` can read our routes, if its kernel protocol has "learn"`)
	case status.NexthopGroups > 0:
		return Finding{
			Check:   bgpCheck,
			Verdict: Problem,
			Found:   process + " takes the backup next hops of our nexthop groups for equal paths",
			Remedy:  setProtocol,
		}
	default:
		return Finding{
			Check:   bgpCheck,
			Verdict: Note,
			Found:   process + " will take backup next hops for equal paths if our routes come to share nexthop groups",
			Remedy:  setProtocol,
		}
	}
}
