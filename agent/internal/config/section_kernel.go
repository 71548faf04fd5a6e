package config

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"ospfte/agent/internal/policy"
	"ospfte/kernel"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
)

// Kernel is the [kernel] section: which routes are installed, and where.
type Kernel struct {
	kernel.Options
	Import      route.Filter // the prefixes that are installed
	ImportRules policy.Rules // [[kernel.import]], which takes the place of that prefix list
	MaxPaths    int          // the most equal-cost next hops in a route
}

func defaultKernel() Kernel {
	return Kernel{
		Options: kernel.Options{
			Protocol:     kernel.ProtocolOSPF,
			Table:        kernel.MainTable,
			Metric:       110,
			ShareFrom:    256,
			ClassTables:  8900,
			RulePriority: mainRulePriority - 1,
			MarkMask:     0x3f000000,
		},
		MaxPaths: 64,
	}
}

const (
	// Linux reserves the routing tables 253 (default), 254 (main) and 255 (local).
	firstReservedTable = 253
	localTable         = 255
	// mainRulePriority is that of Linux's rule for the main table. All our rules must come before it.
	mainRulePriority = 32766
	// maxDSCP is the highest DSCP, and so also a mask of six bits.
	maxDSCP = 63
)

func (c *Config) readKernel(s *section) {
	k := &c.Kernel

	// IGP routes.
	read(s, "protocol", &k.Protocol, ownProtocol)
	read(s, "table", &k.Table, number[kernel.Table](1, math.MaxInt32))
	if k.Table == localTable {
		s.report("table", "255 is the kernel's local table; use 254 for the main table, or a number of your own")
	}
	read(s, "metric", &k.Metric, kernelMetric)
	var source inet.Addr
	hasSource := read(s, "preferred-source", &source, address)
	if hasSource {
		k.Source = source.Std()
	}
	k.readImport(s)
	read(s, "max-paths", &k.MaxPaths, number[int](1, 128))
	read(s, "nexthop-group-from", &k.ShareFrom, number[int](0, math.MaxInt32))

	// Policy routing, for QoS classes and tunnels.
	hasClassTables := read(s, "class-tables", &k.ClassTables, number[kernel.Table](1, math.MaxInt32/2))
	if hasClassTables || c.VRF == "" { // a VRF's default is not known before InVRF
		checkClassTables(s, k)
	}
	read(s, "rule-priority", &k.RulePriority, rulePriority)
	read(s, "mark-mask", &k.MarkMask, number[kernel.Mark](1, math.MaxUint32))
	if !canHoldDSCP(k.MarkMask) {
		s.report("mark-mask", "needs six bits in a row; write it like 0x3f000000")
	}
}

// protocolOwners says whose routes have a protocol number, by linux/rtnetlink.h and FRR's rt_netlink.h.
// It leaves out 99: Open/R is rare, and is not run beside OSPF.
var protocolOwners = []struct {
	first, last kernel.Protocol
	owner       string
}{
	{0, 2, "the kernel"},
	{3, 4, "static routes"},
	{8, 8, "GateD"},
	{9, 9, "router advertisements"},
	{10, 10, "MRT"},
	{11, 11, "zebra"},
	{12, 12, "BIRD"},
	{13, 13, "DECnet"},
	{14, 14, "XORP"},
	{15, 15, "Netsukuku"},
	{16, 16, "DHCP clients"},
	{17, 17, "multicast daemons"},
	{18, 18, "keepalived"},
	{42, 42, "Babel"},
	{84, 84, "OVN"},
	{186, 187, "FRR"},
	{189, 198, "FRR"},
}

// ownProtocol accepts the protocol of our routes: "ospf", or a number that no other software uses.
// That software would delete our routes, or we its.
func ownProtocol(n *node) (kernel.Protocol, error) {
	const remedy = `write "ospf", or a number up to 255 that nothing else on this router uses, such as 99`
	if name, err := text(n); err == nil && name == "ospf" {
		return kernel.ProtocolOSPF, nil
	}
	protocol, err := number[kernel.Protocol](0, math.MaxUint8)(n)
	if err != nil {
		return 0, errors.New("is not a protocol for our routes; " + remedy)
	}
	for _, taken := range protocolOwners {
		if taken.first <= protocol && protocol <= taken.last {
			return 0, fmt.Errorf("%d belongs to %s; %s", protocol, taken.owner, remedy)
		}
	}
	return protocol, nil
}

// maxOtherMetrics limits the kernel metrics besides the default one. Each lengthens the FIB's socket filter.
const maxOtherMetrics = 16

// readImport reads the key "import", which is either a prefix list or a list of rules.
func (k *Kernel) readImport(s *section) {
	entries := s.node.fields["import"].asList()
	if !slices.ContainsFunc(entries, (*node).isTable) {
		readList(s, "import", &k.Import, prefixListEntry)
		return
	}
	if slices.ContainsFunc(entries, func(n *node) bool { return !n.isTable() }) {
		s.lookup("import")
		s.report("import", "mixes a prefix list with rules; put the prefix list in a rule's match.prefix")
		return
	}

	k.ImportRules = readRules(s, "import", readOSPFRouteMatch, readInstalledSet)
	isDefault := func(metric kernel.Metric) bool { return metric == k.Metric }
	k.OtherMetrics = slices.DeleteFunc(k.ImportRules.KernelMetrics(), isDefault)
	if len(k.OtherMetrics) > maxOtherMetrics {
		s.report("import", fmt.Sprintf("sets %d kernel metrics; use at most %d", len(k.OtherMetrics), maxOtherMetrics))
	}
}

// rulePriority accepts a priority between Linux's rules for the local table and the main table.
var rulePriority = number[kernel.RulePriority](1, mainRulePriority-1)

// checkClassTables reports if the table of any possible class, which is class-tables plus its DSCP,
// has another use.
func checkClassTables(s *section, k *Kernel) {
	first, last := k.ClassTables+1, k.ClassTables+maxDSCP
	includesReserved := first <= localTable && last >= firstReservedTable
	includesIGPTable := first <= k.Table && k.Table <= last
	if includesReserved || includesIGPTable {
		s.report("class-tables", fmt.Sprintf(
			"tables %d to %d include the plain table or one of the kernel's; choose another range", first, last))
	}
}

// canHoldDSCP reports whether a mask has six bits in a row, starting at its lowest set bit.
func canHoldDSCP(mask kernel.Mark) bool {
	aligned := mask >> bits.TrailingZeros32(uint32(mask))
	return aligned&maxDSCP == maxDSCP
}
