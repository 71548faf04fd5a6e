package netlab

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"ospfte/agent/api"
)

// SR is how a node runs segment routing, in terms that FRR and ospfte share.
type SR struct {
	Index      int   // of the node's ID
	FirstLabel Label // of the global block, which has BlockSize labels
	LastHop    LastHop
}

// BlockSize is the size of the global block of an SR.
const BlockSize = 1000

// LastHop is a value of ospfte's key "last-hop".
type LastHop string

// What the router before a node does with the node's label.
const (
	Pop          LastHop = "pop"
	Keep         LastHop = "keep"
	ExplicitNull LastHop = "explicit-null"
)

// SR returns the node's usual settings: the last byte of its ID as the index, and labels from 16000.
func (n *Node) SR() SR { return SR{Index: int(n.ID.As4()[3]), FirstLabel: 16000, LastHop: Pop} }

// Label returns the label by which a router with these settings takes packets for another.
func (s SR) Label(to SR) Label { return s.FirstLabel + Label(to.Index) }

// Section returns ospfte's section. More keys may follow it.
func (s SR) Section() string {
	return fmt.Sprintf("\n[segment-routing]\nindex = %d\nglobal-block = '%d-%d'\nlast-hop = %q\n",
		s.Index, s.FirstLabel, s.FirstLabel+BlockSize-1, s.LastHop)
}

// FRRSegmentRouting returns lines for ospfd's router section.
func (n *Node) FRRSegmentRouting(s SR) string {
	flag := map[LastHop]string{Keep: "no-php-flag", ExplicitNull: "explicit-null"}[s.LastHop]
	return fmt.Sprintf(` router-info area
 segment-routing on
 segment-routing global-block %d %d
 segment-routing node-msd 8
 segment-routing prefix %s index %d %s
`, s.FirstLabel, s.FirstLabel+BlockSize-1, n.Host(), s.Index, flag)
}

// LabelTable is what a router has computed for each prefix that has a SID.
type LabelTable map[string]LabelEntry

// LabelEntry is the label that a router takes for a prefix, and what it does with it.
type LabelEntry struct {
	In  Label
	Out []string // made by Swap, and sorted
}

// Swap describes a next hop and its label, which is ImplicitNull to pop.
func Swap(label Label, gateway netip.Addr) string { return fmt.Sprintf("%d via %v", label, gateway) }

// Labels returns what the agent has computed for the prefixes of other routers.
func (a *Agent) Labels() (LabelTable, error) {
	answer, err := a.API.SR(context.Background(), api.SRFilter{})
	table := make(LabelTable)
	for _, sid := range answer.Prefixes {
		if sid.Local || sid.Rejected {
			continue
		}
		entry := LabelEntry{In: Label(sid.Label)}
		for _, path := range sid.Paths {
			if len(path.Labels) > 1 {
				return nil, fmt.Errorf("%s still has a segment list for %v: %v", a.Name, sid.Prefix, path.Labels)
			}
			out := ImplicitNull
			if len(path.Labels) == 1 {
				out = Label(path.Labels[0])
			}
			entry.Out = append(entry.Out, Swap(out, path.Gateway))
		}
		slices.Sort(entry.Out)
		table[sid.Prefix.String()] = entry
	}
	return table, err
}

// FRRSRNode is what FRR knows of a router that runs segment routing.
type FRRSRNode struct {
	ID          netip.Addr `json:"routerID"`
	GlobalFirst Label      `json:"srgbLabel"`
	GlobalSize  int        `json:"srgbSize"`
	LocalFirst  Label      `json:"srlbLabel"`
	LocalSize   int        `json:"srlbSize"`
	MSD         int        `json:"nodeMsd"`
	Prefixes    []struct {
		Prefix string `json:"prefix"`
		Index  int    `json:"sid"`
		In     Label  `json:"inputLabel"`
		Routes []struct {
			Out     Label      `json:"outputLabel"`
			Gateway netip.Addr `json:"nexthop"`
		} `json:"prefixRoute"`
	} `json:"extendedPrefix"`
	Adjacencies []struct {
		Label Label `json:"sid"`
	} `json:"extendedLink"`
}

// SRNodes returns the routers that FRR knows to run segment routing, by their IDs.
func (f *FRR) SRNodes() (map[netip.Addr]FRRSRNode, error) {
	answer, err := FRRJSON[struct {
		Nodes []FRRSRNode `json:"srNodes"`
	}](f, "show ip ospf database segment-routing json")
	nodes := make(map[netip.Addr]FRRSRNode)
	for _, node := range answer.Nodes {
		nodes[node.ID] = node
	}
	return nodes, err
}

// Labels returns what FRR has computed for the prefixes of other routers. It needs no MPLS in the kernel.
func (f *FRR) Labels() (LabelTable, error) {
	nodes, err := f.SRNodes()
	delete(nodes, f.ID)
	table := make(LabelTable)
	for _, node := range nodes {
		for _, sid := range node.Prefixes {
			entry := LabelEntry{In: sid.In}
			for _, route := range sid.Routes {
				entry.Out = append(entry.Out, Swap(route.Out, route.Gateway))
			}
			slices.Sort(entry.Out)
			entry.Out = slices.Compact(entry.Out) // FRR may list one twice
			table[sid.Prefix] = entry
		}
	}
	return table, err
}

// FRRWithSR starts FRR as a label switch, with any further daemons. All its ports are point-to-point
// links of the backbone, with a cost of 10 and 1 Gbit/s unreserved.
func (n *Node) FRRWithSR(s SR, more ...string) *FRR {
	n.lab.Helper()
	n.EnableMPLS()
	var zebra, ospfd string
	for _, port := range n.Ports {
		zebra += frrLinkParams(port.Name, 1000)
		ospfd += FRRInterface(port.Name, "point-to-point", "0") + " ip ospf cost 10\n"
	}
	ospfd += n.FRRRouter("0") + n.FRRSegmentRouting(s)
	ospfd += fmt.Sprintf(" mpls-te on\n mpls-te router-address %v\n graceful-restart helper enable\n", n.ID)
	return n.FRR(zebra, ospfd, more...)
}

// frrLinkParams returns zebra's section for a port that has some bandwidth unreserved at every priority.
func frrLinkParams(name string, unreserved Megabits) string {
	lines := []string{"interface " + name, " link-params", "  enable"}
	for priority := range 8 {
		lines = append(lines, fmt.Sprintf("  unrsv-bw %d %.0f", priority, unreserved*1e6/8))
	}
	return strings.Join(append(lines, " exit-link-params", ""), "\n")
}

// SetUnreserved changes the bandwidth that FRR advertises for a port.
func (f *FRR) SetUnreserved(port *Port, unreserved Megabits) {
	f.lab.Helper()
	section := strings.TrimSpace(frrLinkParams(port.Name, unreserved))
	_, err := f.Command("zebra", strings.Split("configure terminal\n"+section, "\n")...)
	f.lab.Check(err)
}
