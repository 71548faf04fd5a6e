package kernel

import (
	"encoding/binary"
	"flag"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// hostMatch returns the match of the nth of many tunnels. They differ in the destination, in the
// source, or in both, with prefixes of several lengths.
func hostMatch(n int) Match {
	nth := func(first byte, bits int) netip.Prefix {
		address := binary.BigEndian.AppendUint32(nil, uint32(first)<<24+uint32(n)<<(ipv4Bits-bits))
		return netip.PrefixFrom(netip.AddrFrom4([4]byte(address)), bits)
	}
	switch n % 3 {
	case 0:
		return Match{Source: defaultPrefix, Destination: nth(20, 24)}
	case 1:
		return Match{Source: nth(30, 32), Destination: netip.MustParsePrefix("198.51.100.1/32")}
	}
	return Match{Source: nth(40, 27), Destination: nth(50, 30)}
}

// shapeMany gives some tunnels a class on near1. It installs no rules, of which each would be
// compared with each packet.
func shapeMany(r *rig, count int) {
	r.Helper()
	socket, err := openNetlink(unix.NETLINK_ROUTE, nil)
	must(r.T, err)
	r.Cleanup(socket.close)

	set := TunnelSet{Shaped: map[LinkIndex]uint64{r.hops[1].Link: 1e11}}
	for n := range count {
		tunnel := CrossConnect{Match: hostMatch(n), NextHops: r.hops[1:], Rate: 1e6}
		set.CrossConnects = append(set.CrossConnects, tunnel)
	}
	all := newShapers(socket, VRF{})
	all.plan(&set)
	all.advance(time.Time{})
	must(r.T, all.err())

	all.invalidateAll()
	all.plan(&set)
	if all.hasWork() {
		r.Error("what was installed is not recognised when it is read")
	}
}

// wantOnePacketEach sends a packet of each tunnel, and looks at the counter of each class.
func wantOnePacketEach(r *rig, count int) {
	r.Helper()
	r.ip("neighbor add 10.0.2.2 dev near1 lladdr 02:00:00:00:00:02")
	r.ip("route add default via 10.0.2.2")
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_RAW, unix.IPPROTO_RAW)
	must(r.T, err)
	defer func() { must(r.T, unix.Close(socket)) }()
	for n := range count {
		match := hostMatch(n)
		header := []byte{0x45, 0, 0, 20, 0, 0, 0, 0, 1, 253, 0, 0}
		header = append(header, match.Source.Addr().AsSlice()...)
		header = append(header, match.Destination.Addr().AsSlice()...)
		must(r.T, unix.Sendto(socket, header, 0, &unix.SockaddrInet4{Addr: match.Destination.Addr().As4()}))
	}

	await(r.T, func() error {
		classes, err := netlink.ClassList(r.links[1], 0)
		served := 0
		for _, class := range classes {
			if attrs := class.Attrs(); classID(attrs.Handle) >= firstTunnelClass && attrs.Statistics.Basic.Packets == 1 {
				served++
			}
		}
		if err == nil && served != count {
			err = fmt.Errorf("%d of %d classes have sent one packet", served, count)
		}
		return err
	})
}

// The kernel has root tables for only 2,047 filter priorities, and 4,095 filters fit in a bucket.
var shapedTunnels = flag.Int("shaped-tunnels", 5000, "how many tunnels get a class on one link")

func TestEachOfThousandsOfTunnelsGetsItsPackets(t *testing.T) {
	r := newRig(t)
	shapeMany(r, *shapedTunnels)
	wantOnePacketEach(r, *shapedTunnels)
}

func TestFiltersOfTheMostLSPsFitInShortBuckets(t *testing.T) {
	const mostLSPs = 60_000
	for name, nth := range map[string]func(int) classifier{
		"prefixes":      func(n int) classifier { return classifier{match: hostMatch(n)} },
		"one tail":      func(n int) classifier { return classifier{match: hostMatch(3*n + 1)} },
		"labels":        func(n int) classifier { return classifier{labelled: true, label: Label(100_000 + n)} },
		"spread labels": func(n int) classifier { return classifier{labelled: true, label: Label(16 * n)} },
	} {
		places := make(filterPlaces)
		taken := make(map[u32Position]bool)
		for n := range mostLSPs {
			at, _, err := places.take(nth(n))
			if err != nil || taken[at] || at.node > crowdedBucket || at.table >= firstKernelTable {
				t.Fatalf("%s: filter %d is at %+v, %v", name, n, at, err)
			}
			taken[at] = true
		}
	}
}

func TestRefusedClassIsNotTakenForInstalled(t *testing.T) {
	r := newTunnelRig(t, LabelRange{})
	shaped := map[LinkIndex]uint64{r.exits[1].Link: 1e8}
	r.sync(shaped)
	r.tc("qdisc del dev near1 root")
	tunnel := Crossing{Match: matching("0.0.0.0/0", "20.0.0.0/8", Plain), Exit: r.exits[1], Rate: 1e7}
	if err := r.tunnels.Sync([]Crossing{tunnel}, shaped); err == nil || !strings.Contains(err.Error(), "adding a class") {
		t.Errorf("Sync returned %v", err)
	}
	r.sync(shaped, tunnel)
	r.wantClasses("5bf:1 100Mbit 100Mbit", "5bf:2 1Mbit 100Mbit", "5bf:3 89Mbit 100Mbit", "5bf:4 10Mbit 100Mbit")
}

func TestReservationsAddUpByWhatPacketsLookLikeAsTheyLeave(t *testing.T) {
	match := matching("192.0.2.0/24", "198.51.100.0/24", Plain)
	plain := NextHop{Link: 1}
	labelled := NextHop{Link: 1, Labels: NewLabelStack(77, 88)}
	set := TunnelSet{CrossConnects: []CrossConnect{
		{Match: match, NextHops: []NextHop{plain, plain}, Rate: 1},
		{Label: 1000, Match: match, NextHops: []NextHop{plain}, Rate: 2},
		{Match: match, NextHops: []NextHop{labelled}, Rate: 4},
		{Label: 1001, NextHops: []NextHop{labelled}, Rate: 8},
		{Match: match, NextHops: []NextHop{{Link: 2}}, Rate: 16},
		{Label: 1002, NextHops: []NextHop{plain}}, // a segment, whose class would take all IP packets
	}}
	got := set.reservationsOn(1)
	if len(got) != 2 || got[classifier{match: match}] != 3 || got[classifier{labelled: true, label: 77}] != 12 {
		t.Errorf("reserved %v", got)
	}
}
