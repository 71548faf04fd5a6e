// Package config reads the agent's TOML file. It finds all problems in one pass, and names the
// line, the key and the remedy of each.
//
// # How a file is read
//
// Parse turns the text into a tree of nodes that know their lines (tree.go). readConfig, in this
// file, starts from the defaults and calls a reader for each section. The file section_NAME.go has
// the type, the defaults and the reader of the section [NAME]. A reader has a line for each key:
//
//	read(s, "max-paths", &k.MaxPaths, number[int](1, 128))
//
// The last argument is a parser (values.go), which converts the value and checks its range. If the
// key is absent, the field keeps its default. If the value is invalid, read records a Problem and
// reading goes on. There is no separate schema: a key that no reader asks for is reported as
// unknown (reader.go).
//
// # Adding a key
//
//  1. In the section's file, add a field, its default and a call of read. Check a rule that involves
//     several keys after reading them, and report a violation with s.report.
//  2. Pass it to the part that uses it, as a rule in package effective.
//  3. Describe the key in docs/configuration.md. TestManualHasEveryKey looks for its name there.
//
// A new section also needs a field in Config, a line in readConfig and, unless its defaults are
// zero, a line in defaults. Add it to the sections that TestManualHasEveryKey visits.
package config

import (
	"fmt"
	"net/netip"
	"time"

	"ospfte/agent/plan"
	"ospfte/ospf"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// The default paths of the control socket and of the stored state.
const (
	DefaultSocket   = "/run/ospfte/ospfte.sock"
	DefaultStateDir = "/var/lib/ospfte"
)

// Config is a valid configuration, with all defaults filled in.
type Config struct {
	// The keys at the top of the file.
	RouterID           wire.RouterID // zero: the agent chooses one
	VRF                string        // empty for the default VRF
	Socket             string
	StateDir           string
	ReferenceBandwidth te.Bandwidth  // the bandwidth of a link that costs 1
	UnknownSpeed       UnknownSpeed  // for the cost of a link that does not tell its speed
	RFC1583            bool          // RFC1583Compatibility, as in RFC 2328
	DrainAtStart       time.Duration // how long to advertise max-metric after starting

	Log Log            // [log]
	Web netip.AddrPort // [web]: the address of the web UI and the metrics; invalid if they are off

	Interfaces   []Interface      // [[interface]]
	Areas        []route.Area     // [[area]], and every other area that has an interface or a virtual link
	VirtualLinks []ospf.Interface // [[virtual-link]]
	Tuning       ospf.Tuning      // [flooding] and [congestion]
	HighDSCP     te.DSCP          // [congestion]: marks our high-priority OSPF packets
	LowDSCP      te.DSCP          // [congestion]: marks our other OSPF packets
	SPF          route.Backoff    // [spf]
	Alternates   bool             // [spf]: compute loop-free alternates
	LocalDelay   time.Duration    // [spf]: how long routes stay on their backup after the loss of our own link
	Restart      Restart          // [restart]

	Redistribute []Redistribution // [[redistribute]]
	DefaultRoute DefaultRoute     // [default-route]
	Summaries    []plan.Summary   // [[summary-address]]
	Classes      []Class          // [[qos-class]]
	Groups       map[string]uint8 // [admin-groups]: the bit of each group, by its name in lower case
	TE           TE               // [te]
	QoS          plan.TableConfig // [qos]
	Kernel       Kernel           // [kernel]
	PCC          PCC              // [pcc]
	PCE          PCE              // [pce]
	RSVP         RSVP             // [rsvp]
	Tunnels      []Tunnel         // [[tunnel]]
	SR           SegmentRouting   // [segment-routing]

	Automatic Automatic // zero in the default VRF
	Warnings  []string  // of settings that are valid but probably a mistake
}

// ForInterfaces returns the configuration of an agent that has no file: the named interfaces, and
// the defaults.
func ForInterfaces(names []string) *Config {
	return ForInterfacesIn("", names)
}

// ForInterfacesIn is ForInterfaces in a VRF, given a name that ParseVRF has returned.
func ForInterfacesIn(vrf string, names []string) *Config {
	c := defaults()
	c.setVRF(vrf)
	for _, name := range names {
		i := DefaultInterface()
		i.Name = name
		c.Interfaces = append(c.Interfaces, i)
	}
	c.addImplicitAreas()
	return c
}

func defaults() *Config {
	return &Config{
		Socket:             DefaultSocket,
		StateDir:           DefaultStateDir,
		ReferenceBandwidth: 100 * te.Gbit,
		Log:                defaultLog(),
		Tuning:             ospf.DefaultTuning(),
		HighDSCP:           defaultHighDSCP,
		LowDSCP:            defaultLowDSCP,
		SPF:                route.DefaultBackoff(),
		Alternates:         defaultAlternates,
		Restart:            defaultRestart(),
		DefaultRoute:       defaultDefaultRoute(),
		TE:                 defaultTE(),
		QoS:                plan.DefaultTable(),
		Kernel:             defaultKernel(),
		PCC:                defaultPCC(),
		PCE:                defaultPCE(),
		RSVP:               defaultRSVP(),
	}
}

// readConfig reads the whole file. A section is read after those that it refers to, wherever they
// are in the file: segment routing avoids RSVP's labels, interfaces use admin groups and the local
// block, virtual links use areas and interfaces, redistribution uses the kernel's protocol, and tunnels
// use admin groups and RSVP.
func readConfig(s *section) *Config {
	// Reloading an empty file would take the router off the network.
	if len(s.node.fields) == 0 {
		s.report("interface", "the file is empty; add an [[interface]] section with a name")
	}

	c := defaults()
	c.readTopLevelKeys(s)
	s.readSection("log", c.readLog)
	s.readSection("web", c.readWeb)
	s.readSection("spf", c.readSPF)
	s.readSection("flooding", c.readFlooding)
	s.readSection("congestion", c.readCongestion)
	s.readSection("restart", c.readRestart)
	s.readSection("admin-groups", c.readAdminGroups)
	s.readSection("te", c.readTE)
	s.readSection("qos", c.readQoS)
	s.readSection("rsvp", c.readRSVP)
	s.readSection("segment-routing", c.readSegmentRouting)
	s.readEachSection("area", c.readArea)
	s.readEachSection("interface", c.readInterface)
	s.readEachSection("virtual-link", c.readVirtualLink)
	s.readSection("kernel", c.readKernel)
	s.readEachSection("redistribute", c.readRedistribution)
	s.readSection("default-route", c.readDefaultRoute)
	s.readEachSection("summary-address", c.readSummaryAddress)
	s.readEachSection("qos-class", c.readQoSClass)
	s.readSection("pcc", c.readPCC)
	s.readSection("pce", c.readPCE)
	s.readEachSection("tunnel", c.readTunnel)
	s.reportUnknownKeys()

	c.noteExplicitSettings(s)
	c.addImplicitAreas()
	c.Warnings = s.warnings
	return c
}

// maxSocketPath is the longest path that fits in a sockaddr_un.
const maxSocketPath = 107

// readTopLevelKeys reads the keys above the first section.
func (c *Config) readTopLevelKeys(s *section) {
	read(s, "router-id", &c.RouterID, routerID)
	c.readVRF(s)

	read(s, "socket", &c.Socket, text)
	isAbstract := c.Socket[0] == '@' // such a socket has no file, so anyone could connect to it
	if isAbstract || len(c.Socket) > maxSocketPath {
		s.report("socket", fmt.Sprintf(
			"cannot be a socket with permissions; use a path of at most %d bytes", maxSocketPath))
	}

	read(s, "state-dir", &c.StateDir, text)
	read(s, "reference-bandwidth", &c.ReferenceBandwidth, positiveBandwidth)
	read(s, "unknown-speed", &c.UnknownSpeed, unknownSpeed)
	read(s, "rfc1583", &c.RFC1583, boolean)
	read(s, "drain-at-start", &c.DrainAtStart, duration(0, 24*time.Hour))
}
