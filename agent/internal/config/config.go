// Package config reads the agent's TOML file. It finds all problems in one
// pass, and names the line, the key and the remedy of each.
package config

import (
	"net/netip"
	"time"

	"github.com/rs/zerolog"

	"ospfte/agent/pce"
	"ospfte/agent/plan"
	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/bfd"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
	"ospfte/te/rsvp"
)

// The places that the agent uses unless told otherwise.
const (
	DefaultSocket   = "/run/ospfte/ospfte.sock"
	DefaultStateDir = "/var/lib/ospfte"
)

// Config is a valid configuration, with all defaults filled in.
type Config struct {
	RouterID           wire.RouterID // zero: choose one
	Socket, StateDir   string
	ReferenceBandwidth te.Bandwidth
	RFC1583            bool
	DrainAtStart       time.Duration
	Log                Log
	Web                netip.AddrPort // where the page and the metrics are served, if valid

	Interfaces        []Interface
	Areas             []route.Area // every area that is named anywhere
	VirtualLinks      []ospf.Interface
	Tuning            ospf.Tuning
	SPF               route.Backoff
	Alternates        bool
	HighDSCP, LowDSCP te.DSCP // of our own packets, by priority
	Restart           Restart

	Redistribute []Redistribution
	DefaultRoute DefaultRoute
	Classes      []Class
	Groups       map[string]uint8 // the bit of each administrative group, by its name in lower case
	TE           TE
	QoS          plan.TableConfig
	Kernel       Kernel
	PCC          PCC
	PCE          PCE
	RSVP         RSVP
	Tunnels      []Tunnel
}

// Restart configures graceful restart, and the database backup.
type Restart struct {
	Graceful       bool
	GracePeriod    time.Duration
	Helper         ospf.HelperPolicy
	Backup         bool
	BackupInterval time.Duration
}

// Log says what is logged, and how.
type Log struct {
	Level zerolog.Level
	JSON  bool
}

// Interface applies to the addresses within Addresses of the links that match
// its Name, which may be a glob. A zero Cost follows the bandwidth.
type Interface struct {
	ospf.Interface
	Addresses inet.Prefix
	BFD       *bfd.Timers // nil if it is off

	TE        bool
	Resources te.LinkSettings // with no Maximum, the link's speed; with no Reservable, the Maximum
	Integrity rsvp.Integrity
	Queueing  bool
}

// Redistribution advertises routes from outside OSPF.
type Redistribution struct {
	Connected bool              // the subnets of links that do not run OSPF
	Protocols []kernel.Protocol // kernel routes of these protocols or, if nil, of any
	Prefixes  route.Filter
	route.External
}

// DefaultRoute advertises 0.0.0.0/0.
type DefaultRoute struct {
	Originate bool
	Always    bool // also without a default route in the kernel
	route.External
}

// Class is a QoS class with its name.
type Class struct {
	Name string
	te.Class
}

// Kernel says what is installed, and where.
type Kernel struct {
	kernel.Options
	Import   route.Filter
	MaxPaths int
}

// ForInterfaces returns the configuration of an agent that has no file.
func ForInterfaces(names []string) *Config {
	config := defaults()
	for _, name := range names {
		i := defaultInterface()
		i.Name = name
		config.Interfaces = append(config.Interfaces, i)
	}
	config.listAreas()
	return config
}

func defaults() *Config {
	session := Session{Keepalive: 30 * time.Second, DeadTimer: 120 * time.Second}
	return &Config{
		Socket: DefaultSocket, StateDir: DefaultStateDir, ReferenceBandwidth: 100 * te.Gbit,
		Log: Log{Level: zerolog.InfoLevel}, Tuning: ospf.DefaultTuning(), SPF: route.DefaultBackoff(), Alternates: true,
		HighDSCP: 56, LowDSCP: 48, QoS: plan.DefaultTable(), RSVP: defaultRSVP(),
		TE:           TE{SampleInterval: 2 * time.Second, Trigger: te.Trigger{Threshold: 0.1, Hysteresis: 0.05, Period: 30 * time.Second, HoldDown: 5 * time.Second}},
		Restart:      Restart{Graceful: true, GracePeriod: 2 * time.Minute, Backup: true, BackupInterval: 15 * time.Minute},
		DefaultRoute: DefaultRoute{External: route.External{Metric: 1, Type2: true}},
		Kernel: Kernel{MaxPaths: 64, Options: kernel.Options{
			Table: kernel.MainTable, Metric: 110, ShareFrom: 256, ClassTables: 8900, RulePriority: 32700, MarkMask: 0x3f000000,
		}},
		PCC: PCC{Timeout: 5 * time.Second, SupplyObjective: true, Session: session},
		PCE: PCE{Policy: pce.DefaultPolicy(), ListObjectives: true, SyncTimeout: time.Minute, Session: session},
	}
}

func defaultInterface() Interface {
	return Interface{TE: true, Integrity: rsvp.Integrity{KeyID: 1}, Interface: ospf.Interface{
		Priority: 1, HelloInterval: 10 * time.Second, DeadInterval: 40 * time.Second,
		RetransmitInterval: 5 * time.Second, TransmitDelay: 1, PollInterval: 10 * time.Second,
	}}
}
