package config

import (
	"fmt"
	"math"
	"math/bits"
	"net/netip"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
)

// maxSocketPath is what fits in a sockaddr_un.
const maxSocketPath = 107

func readConfig(s *section) *Config {
	c := defaults()
	if len(s.node.fields) == 0 { // a reload would take the router off the network
		s.complain("interface", "the file is empty; add an [[interface]] section with a name")
	}
	read(s, "router-id", &c.RouterID, routerID)
	if read(s, "socket", &c.Socket, text) && (len(c.Socket) > maxSocketPath || c.Socket[0] == '@') {
		s.complain("socket", fmt.Sprintf("cannot be a socket with permissions; use a path of at most %d bytes", maxSocketPath))
	}
	read(s, "state-dir", &c.StateDir, text)
	read(s, "reference-bandwidth", &c.ReferenceBandwidth, positiveBandwidth)
	read(s, "rfc1583", &c.RFC1583, boolean)
	read(s, "drain-at-start", &c.DrainAtStart, duration(0, 24*time.Hour))

	s.one("log", c.readLog)
	s.one("web", c.readWeb)
	s.one("spf", c.readSPF)
	s.one("flooding", c.readFlooding)
	s.one("congestion", c.readCongestion)
	s.one("restart", c.readRestart)
	s.one("admin-groups", c.readGroups)
	s.one("te", c.readTE)
	s.one("qos", c.readQoS)
	s.each("area", c.readArea)
	s.each("interface", c.readInterface)
	s.each("virtual-link", c.readVirtualLink)
	s.each("redistribute", c.readRedistribution)
	s.one("default-route", c.readDefaultRoute)
	s.each("qos-class", c.readClass)
	s.one("kernel", c.readKernel)
	s.one("pcc", c.readPCC)
	s.one("pce", c.readPCE)
	s.one("rsvp", c.readRSVP)
	s.each("tunnel", c.readTunnel)
	s.rejectUnknown()
	c.listAreas()
	return c
}

func (c *Config) readLog(s *section) {
	read(s, "level", &c.Log.Level, choice(map[string]zerolog.Level{
		"debug": zerolog.DebugLevel, "info": zerolog.InfoLevel, "warn": zerolog.WarnLevel, "error": zerolog.ErrorLevel,
	}))
	read(s, "format", &c.Log.JSON, choice(map[string]bool{"text": false, "json": true}))
}

func (c *Config) readWeb(s *section) {
	const port = 9189
	c.Web = netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), port)
	read(s, "listen", &c.Web, endpoint(port))
}

func (c *Config) readSPF(s *section) {
	delay := duration(0, time.Minute)
	read(s, "initial-delay", &c.SPF.InitialDelay, delay)
	read(s, "short-delay", &c.SPF.ShortDelay, delay)
	read(s, "long-delay", &c.SPF.LongDelay, delay)
	read(s, "time-to-learn", &c.SPF.TimeToLearn, delay)
	read(s, "hold-down", &c.SPF.HoldDown, delay)
	read(s, "loop-free-alternates", &c.Alternates, boolean)
	if c.SPF.HoldDown <= c.SPF.TimeToLearn { // RFC 8405 section 3
		s.complain("hold-down", fmt.Sprintf("is %v; make it longer than time-to-learn, which is %v", c.SPF.HoldDown, c.SPF.TimeToLearn))
	}
}

func (c *Config) readFlooding(s *section) {
	read(s, "min-ls-interval", &c.Tuning.MinLSInterval, duration(time.Millisecond, time.Minute))
	read(s, "min-ls-arrival", &c.Tuning.MinLSArrival, duration(0, time.Minute))
	read(s, "max-lsas", &c.Tuning.MaxLSAs, number[int](100, 100_000_000))
	read(s, "max-externals", &c.Tuning.MaxExternals, number[int](1, 100_000_000))
	var mebibytes int
	if read(s, "max-mebibytes", &mebibytes, number[int](1, 2047)) {
		c.Tuning.MaxBytes = mebibytes << 20
	}
	read(s, "overflow-interval", &c.Tuning.OverflowInterval, duration(0, 24*time.Hour))
}

func (c *Config) readRestart(s *section) {
	r := &c.Restart
	read(s, "graceful", &r.Graceful, boolean)
	read(s, "grace-period", &r.GracePeriod, wholeSeconds(time.Second, 30*time.Minute))
	read(s, "helper", &r.Helper, choice(map[string]ospf.HelperPolicy{
		"strict": ospf.HelpWhileStable, "always": ospf.HelpRegardless, "never": ospf.NeverHelp,
	}))
	read(s, "backup", &r.Backup, boolean)
	read(s, "backup-interval", &r.BackupInterval, duration(time.Second, 24*time.Hour))
}

func (c *Config) readCongestion(s *section) {
	t := &c.Tuning
	read(s, "protect-hellos", &t.AnyPacketIsAlive, choice(map[string]bool{"priority": false, "any-packet": true}))
	read(s, "high-priority-dscp", &c.HighDSCP, dscp)
	read(s, "low-priority-dscp", &c.LowDSCP, dscp)
	read(s, "max-forming", &t.MaxForming, number[int](0, 100_000))
	read(s, "forming-timeout", &t.FormingTimeout, duration(time.Second, time.Hour))
	read(s, "flush-rate", &t.FlushRate, number[int](1, 10_000_000))
	read(s, "backoff-factor", &t.BackoffFactor, factor)
	read(s, "max-retransmit-interval", &t.MaxRetransmit, duration(10*time.Millisecond, time.Hour))
	read(s, "high-water", &t.HighWater, number[int](1, math.MaxInt32))
	read(s, "low-water", &t.LowWater, number[int](1, math.MaxInt32))
	read(s, "gap-factor", &t.GapFactor, factor)
	read(s, "gap-period", &t.GapPeriod, duration(time.Millisecond, time.Minute))
	read(s, "min-gap", &t.MinGap, duration(100*time.Nanosecond, time.Minute))
	read(s, "max-gap", &t.MaxGap, duration(100*time.Nanosecond, time.Minute))
	read(s, "ack-allowance", &t.AckAllowance, duration(0, time.Minute))
	if t.LowWater > t.HighWater {
		s.complain("low-water", fmt.Sprintf("is %d; make it at most high-water, which is %d", t.LowWater, t.HighWater))
	}
	if t.MinGap > t.MaxGap {
		s.complain("max-gap", fmt.Sprintf("is %v; make it at least min-gap, which is %v", t.MaxGap, t.MinGap))
	}
}

func (c *Config) readClass(s *section) {
	var class Class
	s.require("name", `"video"`)
	s.require("dscp", "34")
	s.require("bandwidth", `"500Mbit"`)
	if read(s, "name", &class.Name, text) && slices.ContainsFunc(c.Classes, func(o Class) bool { return o.Name == class.Name }) {
		s.complain("name", fmt.Sprintf("another class is called %q; give each its own name", class.Name))
	}
	if read(s, "dscp", &class.DSCP, dscp) && slices.Contains(c.Kernel.Classes, kernel.Class(class.DSCP)) {
		s.complain("dscp", fmt.Sprintf("another class has DSCP %d; give each its own", class.DSCP))
	}
	read(s, "bandwidth", &class.Bandwidth, positiveBandwidth)
	c.Classes, c.Kernel.Classes = append(c.Classes, class), append(c.Kernel.Classes, kernel.Class(class.DSCP))
}

func (c *Config) readKernel(s *section) {
	const lastClass, firstReservedTable, localTable, mainRule = 63, 253, 255, 32766
	k := &c.Kernel
	if read(s, "table", &k.Table, number[kernel.Table](1, math.MaxInt32)) && k.Table == localTable {
		s.complain("table", "255 is the kernel's local table; use 254 for the main table, or a number of your own")
	}
	read(s, "metric", &k.Metric, number[kernel.Metric](1, math.MaxUint32))
	var source inet.Addr
	if read(s, "preferred-source", &source, address) {
		k.Source = source.Std()
	}
	readList(s, "import", &k.Import, filterRule)
	read(s, "max-paths", &k.MaxPaths, number[int](1, 128))
	read(s, "nexthop-group-from", &k.ShareFrom, number[int](0, math.MaxInt32))
	read(s, "class-tables", &k.ClassTables, number[kernel.Table](1, math.MaxInt32/2))
	if first, last := k.ClassTables+1, k.ClassTables+lastClass; first <= localTable && last >= firstReservedTable ||
		first <= k.Table && k.Table <= last {
		s.complain("class-tables", fmt.Sprintf("tables %d to %d include the plain table or one of the kernel's; choose another range", first, last))
	}
	read(s, "rule-priority", &k.RulePriority, number[kernel.RulePriority](1+kernel.TunnelPriorities, mainRule-kernel.RulePriorities))
	if read(s, "mark-mask", &k.MarkMask, number[kernel.Mark](1, math.MaxUint32)) &&
		k.MarkMask>>bits.TrailingZeros32(uint32(k.MarkMask))&lastClass != lastClass {
		s.complain("mark-mask", "needs six bits in a row; write it like 0x3f000000")
	}
}
