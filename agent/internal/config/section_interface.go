package config

import (
	"fmt"
	"math"
	"path"
	"slices"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/bfd"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
	"ospfte/te"
	"ospfte/te/rsvp"
	"ospfte/te/sr"
)

// Interface is an [[interface]] section. It applies to the links that match its Name, which may be
// a glob. If Cost is zero, the cost is derived from the bandwidth.
type Interface struct {
	ospf.Interface
	Addresses  inet.Prefix // the section applies only to addresses that, or whose peers, are within this prefix
	HasNetwork bool        // the section sets Network. Otherwise that depends on the link
	BFD        *bfd.Timers // nil if BFD is off
	// AdjacencySID is zero to have one assigned. Its key is read in section_segment_routing.go.
	AdjacencySID sr.Label

	// The keys of these fields are read in section_interface_te.go.
	TE        bool            // advertise the link for traffic engineering
	Resources te.LinkSettings // a zero Maximum means the link's speed, and a zero Reservable the Maximum
	Integrity rsvp.Integrity  // authenticates RSVP messages, if it has a secret
	Queueing  bool            // enforce reservations with traffic control
}

// DefaultInterface returns a section that has no key.
func DefaultInterface() Interface {
	return Interface{
		Interface: ospf.Interface{
			Priority:           1,
			HelloInterval:      10 * time.Second,
			DeadInterval:       40 * time.Second,
			RetransmitInterval: 5 * time.Second,
			TransmitDelay:      1,
			PollInterval:       10 * time.Second,
		},
		TE:        true,
		Integrity: rsvp.Integrity{KeyID: 1},
	}
}

func defaultBFD() bfd.Timers {
	return bfd.Timers{Interval: 300 * time.Millisecond, Multiplier: 3}
}

func (c *Config) readInterface(s *section) {
	i := DefaultInterface()
	c.readInterfaceSelector(s, &i)
	read(s, "area", &i.Area, areaID)
	i.HasNetwork = read(s, "network", &i.Network, choice(map[string]ospf.NetworkType{
		"broadcast":           ospf.Broadcast,
		"point-to-point":      ospf.PointToPoint,
		"nbma":                ospf.NBMA,
		"non-broadcast":       ospf.NBMA,
		"point-to-multipoint": ospf.PointToMultipoint,
	}))
	read(s, "passive", &i.Passive, boolean)
	read(s, "prefix-suppression", &i.PrefixSuppression, boolean)
	read(s, "cost", &i.Cost, number[wire.Metric](1, math.MaxUint16))
	read(s, "priority", &i.Priority, number[uint8](0, math.MaxUint8))
	read(s, "mtu-ignore", &i.IgnoreMTU, boolean)
	readTimers(s, &i.Interface)
	readStaticNeighbors(s, &i.Interface)
	readBFD(s, &i)
	c.readInterfaceTE(s, &i)
	c.readAdjacencySID(s, &i)
	readAuthentication(s, &i.Interface)
	c.Interfaces = append(c.Interfaces, i)
}

// readInterfaceSelector reads the keys that say which links and addresses the section applies to.
func (c *Config) readInterfaceSelector(s *section, i *Interface) {
	s.require("name", `"eth0"`)
	hasName := read(s, "name", &i.Name, text)
	if _, err := path.Match(i.Name, ""); err != nil {
		s.report("name", fmt.Sprintf(`%q is not a name or a glob; write it like "eth0" or "eth*"`, i.Name))
	}
	read(s, "addresses", &i.Addresses, prefix)

	sameSelector := func(other Interface) bool { return other.Name == i.Name && other.Addresses == i.Addresses }
	if hasName && slices.ContainsFunc(c.Interfaces, sameSelector) {
		s.report("name", fmt.Sprintf(
			"%q has a section already; merge the two, or tell them apart with addresses", i.Name))
	}
}

const (
	maxHelloInterval      = math.MaxUint16 * time.Second // the field in a Hello has 16 bits
	hellosPerDeadInterval = 4
)

// readTimers reads the timers of an interface or a virtual link.
func readTimers(s *section, i *ospf.Interface) {
	read(s, "hello-interval", &i.HelloInterval, wholeSeconds(50*time.Millisecond, maxHelloInterval))

	i.DeadInterval = defaultDeadInterval(i.HelloInterval)
	read(s, "dead-interval", &i.DeadInterval, wholeSeconds(time.Second, hellosPerDeadInterval*maxHelloInterval))
	if i.DeadInterval <= i.HelloInterval {
		s.report("dead-interval", fmt.Sprintf(
			"is %v; make it longer than hello-interval, which is %v", i.DeadInterval, i.HelloInterval))
	}

	read(s, "retransmit-interval", &i.RetransmitInterval, duration(10*time.Millisecond, time.Hour))
	read(s, "transmit-delay", &i.TransmitDelay, transmitDelay)
}

func defaultDeadInterval(helloInterval time.Duration) time.Duration {
	if helloInterval < time.Second {
		return time.Second // as with FRR's "dead-interval minimal"
	}
	return hellosPerDeadInterval * helloInterval
}

// transmitDelay accepts a duration, and returns it as an increment of the LS age.
func transmitDelay(n *node) (wire.Age, error) {
	delay, err := wholeSeconds(time.Second, 10*time.Minute)(n)
	return wire.Age(delay / time.Second), err
}

// readStaticNeighbors reads the neighbors of a network that has no multicast.
func readStaticNeighbors(s *section, i *ospf.Interface) {
	readList(s, "neighbors", &i.Neighbors, address)
	takesNeighbors := i.Network == ospf.NBMA || i.Network == ospf.PointToMultipoint
	if len(i.Neighbors) > 0 && !takesNeighbors {
		s.report("neighbors", `needs a network without multicast; set network = "nbma" or "point-to-multipoint"`)
	}

	i.PollInterval = i.HelloInterval
	read(s, "poll-interval", &i.PollInterval, duration(i.HelloInterval, time.Hour))
}

func readBFD(s *section, i *Interface) {
	enabled := false
	timers := defaultBFD()
	read(s, "bfd", &enabled, boolean)
	read(s, "bfd-interval", &timers.Interval, duration(10*time.Millisecond, time.Minute))
	read(s, "bfd-multiplier", &timers.Multiplier, number[uint8](2, math.MaxUint8))
	if enabled {
		i.BFD = &timers
	}

	// Timers beside "bfd = false" are deliberate. With no "bfd" at all, it was probably forgotten.
	hasTimers := s.has("bfd-interval") || s.has("bfd-multiplier")
	if hasTimers && !s.has("bfd") {
		s.report("bfd", "is off, but its timers are set; add bfd = true")
	}
}
