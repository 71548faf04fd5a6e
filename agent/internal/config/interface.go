package config

import (
	"cmp"
	"fmt"
	"math"
	"path"
	"slices"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/bfd"
	"ospfte/ospf/wire"
)

func (c *Config) readInterface(s *section) {
	i := defaultInterface()
	s.require("name", `"eth0"`)
	if read(s, "name", &i.Name, text) {
		if _, err := path.Match(i.Name, ""); err != nil {
			s.complain("name", fmt.Sprintf(`%q is not a name or a glob; write it like "eth0" or "eth*"`, i.Name))
		}
	}
	read(s, "addresses", &i.Addresses, prefix)
	if i.Name != "" && slices.ContainsFunc(c.Interfaces, func(o Interface) bool { return o.Name == i.Name && o.Addresses == i.Addresses }) {
		s.complain("name", fmt.Sprintf("%q has a section already; merge the two, or tell them apart with addresses", i.Name))
	}
	read(s, "area", &i.Area, areaID)
	read(s, "network", &i.Network, choice(map[string]ospf.NetworkType{
		"broadcast": ospf.Broadcast, "point-to-point": ospf.PointToPoint,
		"nbma": ospf.NBMA, "non-broadcast": ospf.NBMA, "point-to-multipoint": ospf.PointToMultipoint,
	}))
	read(s, "passive", &i.Passive, boolean)
	read(s, "cost", &i.Cost, number[wire.Metric](1, math.MaxUint16))
	read(s, "priority", &i.Priority, number[uint8](0, math.MaxUint8))
	read(s, "mtu-ignore", &i.IgnoreMTU, boolean)
	readTimers(s, &i.Interface)

	readList(s, "neighbors", &i.Neighbors, address)
	if len(i.Neighbors) > 0 && i.Network != ospf.NBMA && i.Network != ospf.PointToMultipoint {
		s.complain("neighbors", `needs a network without multicast; set network = "nbma" or "point-to-multipoint"`)
	}
	i.PollInterval = i.HelloInterval
	read(s, "poll-interval", &i.PollInterval, duration(i.HelloInterval, time.Hour))

	i.readBFD(s)
	c.readLinkTE(s, &i)
	readKeys(s, &i.Interface)
	c.Interfaces = append(c.Interfaces, i)
}

func readTimers(s *section, i *ospf.Interface) {
	const most = math.MaxUint16 * time.Second
	if read(s, "hello-interval", &i.HelloInterval, wholeSeconds(50*time.Millisecond, most)) {
		if i.DeadInterval = 4 * i.HelloInterval; i.HelloInterval < time.Second {
			i.DeadInterval = time.Second // FRR's "dead-interval minimal"
		}
	}
	if read(s, "dead-interval", &i.DeadInterval, wholeSeconds(time.Second, 4*most)) && i.DeadInterval <= i.HelloInterval {
		s.complain("dead-interval", fmt.Sprintf("is %v; make it longer than hello-interval, which is %v", i.DeadInterval, i.HelloInterval))
	}
	read(s, "retransmit-interval", &i.RetransmitInterval, duration(10*time.Millisecond, time.Hour))
	var delay time.Duration
	if read(s, "transmit-delay", &delay, wholeSeconds(time.Second, 10*time.Minute)) {
		i.TransmitDelay = wire.Age(delay / time.Second)
	}
}

func (i *Interface) readBFD(s *section) {
	enabled, timers := false, bfd.Timers{Interval: 300 * time.Millisecond, Multiplier: 3}
	read(s, "bfd", &enabled, boolean)
	read(s, "bfd-interval", &timers.Interval, duration(10*time.Millisecond, time.Minute))
	read(s, "bfd-multiplier", &timers.Multiplier, number[uint8](2, math.MaxUint8))
	if enabled {
		i.BFD = &timers
	} else if !s.has("bfd") && (s.has("bfd-interval") || s.has("bfd-multiplier")) {
		s.complain("bfd", "is off, but its timers are set; add bfd = true")
	}
}

func readKeys(s *section, i *ospf.Interface) {
	extended := false
	read(s, "extended-sequence", &extended, boolean)
	s.each("key", func(s *section) {
		key := readKey(s, extended)
		if key.Algorithm != wire.SimplePassword && slices.ContainsFunc(i.Keys, func(o ospf.Key) bool { return o.ID == key.ID }) {
			s.complain("id", fmt.Sprintf("another key here has ID %d; give each its own", key.ID))
		}
		if len(i.Keys) > 0 && (key.Algorithm == wire.SimplePassword || i.Keys[0].Algorithm == wire.SimplePassword) {
			s.complain("algorithm", "a simple password must be the only key; remove the others")
		}
		i.Keys = append(i.Keys, key)
	})
	if extended && len(i.Keys) == 0 {
		s.complain("extended-sequence", fmt.Sprintf("needs a key; add a [[%s.key]] section", s.path))
	}
}

func readKey(s *section, extended bool) ospf.Key {
	key, lastID := ospf.Key{Key: wire.Key{Extended: extended}}, int64(math.MaxUint8)
	if extended {
		lastID = math.MaxUint32
	}
	s.require("algorithm", `"hmac-sha-256"`)
	if read(s, "algorithm", &key.Algorithm, choice(map[string]wire.Algorithm{
		"simple": wire.SimplePassword, "md5": wire.KeyedMD5, "hmac-sha-1": wire.HMACSHA1,
		"hmac-sha-256": wire.HMACSHA256, "hmac-sha-384": wire.HMACSHA384, "hmac-sha-512": wire.HMACSHA512,
	})) && extended && key.Algorithm < wire.HMACSHA1 {
		s.complain("algorithm", `does not work with extended-sequence; use an HMAC such as "hmac-sha-256"`)
	}
	if key.Algorithm != wire.SimplePassword {
		s.require("id", "1")
	}
	read(s, "id", &key.ID, number[wire.KeyID](0, lastID))
	read(s, "hash-long-secret", &key.HashLong, boolean)
	longest := cmp.Or(map[wire.Algorithm]int{wire.SimplePassword: 8, wire.KeyedMD5: 16}[key.Algorithm], 4096)
	var given bool
	if key.Secret, given = readSecret(s, "secret", longest, ""); !given {
		s.complain("secret", "a key needs one secret; write either secret or secret-file")
	}
	key.Send, key.Accept = readLifetime(s, "send"), readLifetime(s, "accept")
	return key
}

func readLifetime(s *section, use string) (lifetime ospf.Lifetime) {
	read(s, use+"-from", &lifetime.From, instant)
	if read(s, use+"-until", &lifetime.Until, instant) && !lifetime.Until.After(lifetime.From) {
		s.complain(use+"-until", fmt.Sprintf("the key would never be valid; make it later than %s-from", use))
	}
	return lifetime
}
