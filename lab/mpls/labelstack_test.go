package mpls

import (
	"context"
	"encoding/binary"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/rs/zerolog"
	"golang.org/x/sys/unix"

	"ospfte/kernel"
	"ospfte/lab/netlab"
)

// stackRig is a FIB in the test's own namespace, with two links whose far ends only listen.
type stackRig struct {
	*netlab.Lab
	t       *testing.T
	capture int // a packet socket for MPLS frames
}

const firstStackLink = 101

func newStackRig(t *testing.T) *stackRig {
	r := &stackRig{Lab: netlab.New(t, netlab.Binary()), t: t}
	for i := range 2 {
		r.ip(fmt.Sprintf(`link add near%[1]d index %[2]d up type veth peer name far%[1]d
			link set far%[1]d up
			address add 10.7.%[1]d.1/24 dev near%[1]d
			neighbor add 10.7.%[1]d.2 lladdr 02:00:00:00:00:02 dev near%[1]d`, i, firstStackLink+i))
		t.Cleanup(func() { r.ip(fmt.Sprint("link del near", i)) })
	}

	etherType := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_MPLS_UC))
	capture, err := unix.Socket(unix.AF_PACKET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, int(etherType))
	r.Check(err)
	t.Cleanup(func() { _ = unix.Close(capture) })
	r.capture = capture
	return r
}

// ip runs lines of iproute2 commands.
func (r *stackRig) ip(commands string) string {
	r.Helper()
	command := exec.Command("ip", "-batch", "-")
	command.Stdin = strings.NewReader(commands + "\n")
	output, err := command.CombinedOutput()
	if err != nil {
		r.Fatalf("%s: %v: %s", commands, err, output)
	}
	return string(output)
}

// takeOver runs a FIB as after a graceful restart, until it has the update's routes. Stopping the FIB
// leaves them.
func (r *stackRig) takeOver(update kernel.Update) (fib *kernel.FIB, stop func()) {
	options := kernel.Options{Table: kernel.MainTable, Metric: 110, ShareFrom: 4, ClassTables: 8900}
	fib = kernel.NewFIB(options, zerolog.Nop())
	fib.Hold()
	fib.Keep()
	ctx, cancel := context.WithCancel(r.t.Context())
	result := make(chan error, 1)
	go func() { result <- fib.Run(ctx) }()

	update.Release = true
	fib.Apply(ctx, update)
	r.Await("the routes", func() error {
		if status := fib.Status(); status.Routes != len(update.Routes) || status.NexthopGroups != 2 {
			return fmt.Errorf("status %+v", status)
		}
		return nil
	})
	return fib, func() {
		cancel()
		r.Check(<-result)
	}
}

// wantStacks sends flows into 20.group.0.0/24, until their frames have just the given label stacks.
func (r *stackRig) wantStacks(group kernel.GroupID, want ...string) {
	r.Helper()
	sender, err := net.ListenUDP("udp4", nil)
	r.Check(err)
	defer func() { _ = sender.Close() }()

	r.Await(fmt.Sprint("frames with ", want), func() error {
		for host := range byte(32) {
			to := netip.AddrFrom4([4]byte{20, byte(group), 0, 1 + host})
			if _, err := sender.WriteToUDPAddrPort([]byte{0}, netip.AddrPortFrom(to, 9)); err != nil {
				return err
			}
		}
		if got := r.capturedStacks(); !slices.Equal(got, want) {
			return fmt.Errorf("they have %v", got)
		}
		return nil
	})
}

// capturedStacks returns the distinct stacks of the frames that have arrived (RFC 3032, section 2.1).
func (r *stackRig) capturedStacks() []string {
	stacks := make(map[string]bool)
	buffer := make([]byte, 1500)
	for {
		length, err := unix.Read(r.capture, buffer)
		if err != nil {
			return slices.Sorted(maps.Keys(stacks))
		}
		var labels []string
		for bytes := range slices.Chunk(buffer[:length], 4) {
			entry := binary.BigEndian.Uint32(bytes)
			labels = append(labels, fmt.Sprint(entry>>12))
			if isBottom := entry&(1<<8) != 0; isBottom {
				break
			}
		}
		stacks[strings.Join(labels, "/")] = true
	}
}

func labelledHop(link byte, labels ...kernel.Label) kernel.NextHop {
	return kernel.NextHop{
		Link:    firstStackLink + kernel.LinkIndex(link),
		Gateway: netip.AddrFrom4([4]byte{10, 7, link, 2}),
		Labels:  kernel.NewLabelStack(labels...),
	}
}

func TestNextHopsPushLabelStacks(t *testing.T) {
	const single, multipath, shared, protected = 1, 2, 3, 4
	update := kernel.Update{Groups: []kernel.Group{
		{ID: single, NextHops: []kernel.NextHop{labelledHop(0, kernel.ExplicitNull)}},
		{ID: multipath, NextHops: []kernel.NextHop{labelledHop(0, 100, 1048575), labelledHop(1, 200, kernel.ExplicitNull)}},
		{ID: shared, NextHops: []kernel.NextHop{labelledHop(1, 300), labelledHop(1, 301, 302, 303)}},
		{ID: protected, NextHops: []kernel.NextHop{labelledHop(0, kernel.ExplicitNull)}, Standby: labelledHop(1, 400, 401)},
	}}
	for group, count := range map[kernel.GroupID]byte{single: 1, multipath: 1, shared: 4, protected: 4} {
		for third := range count {
			prefix := netip.PrefixFrom(netip.AddrFrom4([4]byte{20, byte(group), third, 0}), 24)
			update.Routes = append(update.Routes, kernel.Route{Prefix: prefix, Group: group})
		}
	}

	r := newStackRig(t)
	_, stop := r.takeOver(update)
	r.wantStacks(single, "0")
	r.wantStacks(multipath, "100/1048575", "200/0")
	r.wantStacks(shared, "300", "301/302/303")
	r.wantStacks(protected, "0")
	stop()

	// The FIB ignores a route's MTU, which would be lost if the next run wrote the route again.
	r.ip(`route change 20.1.0.0/24 protocol ospf metric 110 mtu 1400 encap mpls 0 via 10.7.0.2
		route change 20.2.0.0/24 protocol ospf metric 110 mtu 1400 ` +
		`nexthop encap mpls 100/1048575 via 10.7.0.2 nexthop encap mpls 200/0 via 10.7.1.2`)
	const show = "route show protocol ospf\nnexthop show"
	before := r.ip(show)
	fib, stop := r.takeOver(update)
	defer stop()
	if after := r.ip(show); after != before {
		t.Errorf("the next run changed\n%sto\n%s", before, after)
	}

	// Next hops that differ only in their labels are different.
	fib.Apply(t.Context(), kernel.Update{Groups: []kernel.Group{
		{ID: single, NextHops: []kernel.NextHop{labelledHop(0, 500)}},
		{ID: shared, NextHops: []kernel.NextHop{labelledHop(1, 300), labelledHop(1, 301, 302)}},
	}})
	r.wantStacks(single, "500")
	r.wantStacks(shared, "300", "301/302")

	r.ip("link set far0 down")
	r.wantStacks(multipath, "200/0")
	r.wantStacks(protected, "400/401")
}
