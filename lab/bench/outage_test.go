package bench

import (
	"encoding/binary"
	"net"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"ospfte/lab/netlab"
)

const (
	streamPort = 9
	// streamPause makes about 10,000 packets a second, with the kernel's timer slack.
	streamPause  = 30 * time.Microsecond
	maxStreamLen = 600_000
)

// stream sends numbered packets through the router under test, to whichever peer they reach.
type stream struct {
	*rig
	source  *net.UDPConn
	arrived []atomic.Bool
}

// newStream puts a host behind the router, and has the peers take in all that they advertise.
func (r *rig) newStream() *stream {
	host := r.Node("host")
	gateway, _ := r.Link(r.node, host)
	r.Check(host.Netlink.RouteAdd(&netlink.Route{Dst: netlab.IPNet("0.0.0.0/0"), Gw: gateway.Address.AsSlice()}))
	s := &stream{rig: r, source: host.ListenUDP(net.UDPAddr{Port: streamPort}), arrived: make([]atomic.Bool, maxStreamLen)}
	for _, port := range r.ports {
		for _, prefix := range []string{"11.0.0.0/8", "16.0.0.0/4"} {
			r.Check(port.Node.Netlink.RouteAdd(&netlink.Route{
				Dst: netlab.IPNet(prefix), Type: unix.RTN_LOCAL, Scope: unix.RT_SCOPE_HOST, LinkIndex: port.Node.Loopback().Link().Attrs().Index,
			}))
		}
		sink := port.Node.ListenUDP(net.UDPAddr{Port: streamPort})
		go func() {
			for number := make([]byte, 4); ; s.arrived[binary.BigEndian.Uint32(number)].Store(true) {
				if _, err := sink.Read(number); err != nil {
					return
				}
			}
		}()
	}
	return s
}

// outage sends to each destination in turn while the first peer's port goes
// down. It returns the time from the packet before the first that was lost to
// the packet after the last. If none was, an outage may still hide between two
// packets, so it returns the longest such pause around the event.
func (s *stream) outage(destinations []netip.Addr) time.Duration {
	const margin, aftermath = 300 * time.Millisecond, 10 * time.Millisecond
	var (
		sent    = make([]time.Time, 0, maxStreamLen)
		stopped atomic.Bool
		done    = make(chan struct{})
	)
	go func() {
		defer close(done)
		for i := 0; i < maxStreamLen && !stopped.Load(); i++ {
			sent = append(sent, time.Now())
			to := netip.AddrPortFrom(destinations[i%len(destinations)], streamPort)
			_, _ = s.source.WriteToUDPAddrPort(binary.BigEndian.AppendUint32(nil, uint32(i)), to) // a failure is a loss
			_ = unix.Nanosleep(new(unix.NsecToTimespec(int64(streamPause))), nil)
		}
	}()
	time.Sleep(margin)
	began := time.Now()
	s.ports[0].Down()
	ended := time.Now().Add(aftermath)
	time.Sleep(margin)
	s.awaitRoutes(destinations, 1)
	time.Sleep(margin)
	stopped.Store(true)
	<-done
	time.Sleep(margin)

	var (
		lost []int
		gap  time.Duration
	)
	for i := range sent {
		if i > 0 && sent[i].After(began) && sent[i-1].Before(ended) {
			gap = max(gap, sent[i].Sub(sent[i-1]))
		}
		if !s.arrived[i].Load() {
			lost = append(lost, i)
		}
	}
	s.Logf("%d of %d packets were lost", len(lost), len(sent))
	if len(lost) == 0 {
		return gap
	}
	if lost[0] == 0 || slices.Contains(lost, len(sent)-1) {
		s.Fatalf("the stream did not flow before and after: %d of %d packets were lost", len(lost), len(sent))
	}
	return sent[lost[len(lost)-1]+1].Sub(sent[lost[0]-1])
}
