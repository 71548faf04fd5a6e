package mpls

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sys/unix"

	"ospfte/kernel"
	"ospfte/lab/netlab"
)

// labelSwitch is a FIB in the test's own network namespace, with the links near0 to near2. The test
// writes and reads frames at their far ends.
type labelSwitch struct {
	*netlab.Lab
	t      *testing.T
	hops   [3]kernel.NextHop
	far    [3]int // packet sockets
	client *kernel.TunnelClient
	stop   func()
}

var (
	ownLabels = kernel.LabelRange{First: 1000, End: 2000}
	nearMAC   = net.HardwareAddr{2, 0, 0, 0, 0, 1}
	payload   = []byte("a probe of the label switch")
)

func newLabelSwitch(t *testing.T) *labelSwitch {
	s := &labelSwitch{Lab: netlab.New(t, netlab.Binary()), t: t}
	s.run("ip link set lo up")
	for i := range s.hops {
		s.addLink(i)
		t.Cleanup(func() { s.run("ip link del near%d", i) })
	}
	s.client, s.stop = s.startFIB(0)
	return s
}

// addLink adds a link, with the index that it has had if it is added again.
func (s *labelSwitch) addLink(i int) {
	index := 100 + i
	s.run("ip link add near%d index %d address %v type veth peer far%[1]d", i, index, nearMAC)
	s.run("ip address add 10.0.%d.1/24 dev near%[1]d", i)
	s.run("ip link set far%d up", i)
	s.run("ip link set near%d up", i)
	s.run("ip neighbor add 10.0.%d.2 dev near%[1]d lladdr 02:00:00:00:00:02", i)
	s.hops[i] = kernel.NextHop{Link: kernel.LinkIndex(index), Gateway: netip.AddrFrom4([4]byte{10, 0, byte(i), 2})}

	far, err := net.InterfaceByName(fmt.Sprint("far", i))
	s.Check(err)
	socket, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	s.Check(err)
	s.t.Cleanup(func() { s.Check(unix.Close(socket)) })
	everything := binary.NativeEndian.Uint16([]byte{0, unix.ETH_P_ALL})
	s.Check(unix.Bind(socket, &unix.SockaddrLinklayer{Protocol: everything, Ifindex: far.Index}))
	s.far[i] = socket
}

func (s *labelSwitch) run(format string, args ...any) string {
	s.t.Helper()
	words := strings.Fields(fmt.Sprintf(format, args...))
	output, err := exec.Command(words[0], words[1:]...).CombinedOutput()
	if err != nil {
		s.t.Fatalf("%v: %v: %s", words, err, output)
	}
	return string(output)
}

func switchOptions(slot kernel.VRFSlot) kernel.Options {
	return kernel.Options{
		VRF: kernel.VRF{Slot: slot}, Protocol: 99, Table: kernel.MainTable, Metric: 110,
		ClassTables: 8900 + 100_000*kernel.Table(slot), RulePriority: 8900, MarkMask: 0x3f000000,
	}
}

func (s *labelSwitch) startFIB(slot kernel.VRFSlot) (client *kernel.TunnelClient, stop func()) {
	fib := kernel.NewFIB(switchOptions(slot), zerolog.Nop())
	ctx, cancel := context.WithCancel(context.Background())
	result := make(chan error)
	go func() { result <- fib.Run(ctx) }()
	stop = sync.OnceFunc(func() {
		cancel()
		s.Check(<-result)
	})
	s.t.Cleanup(stop)
	return fib.NewTunnelClient(), stop
}

// via returns the next hop on a link, which pushes some labels.
func (s *labelSwitch) via(link int, labels ...kernel.Label) kernel.NextHop {
	hop := s.hops[link]
	hop.Labels = kernel.NewLabelStack(labels...)
	return hop
}

func labelTo(label kernel.Label, hops ...kernel.NextHop) kernel.CrossConnect {
	return kernel.CrossConnect{Label: label, NextHops: hops}
}

func (s *labelSwitch) setOf(crossConnects ...kernel.CrossConnect) *kernel.TunnelSet {
	return &kernel.TunnelSet{
		CrossConnects: crossConnects,
		Labels:        []kernel.LabelRange{ownLabels},
		MPLSLinks:     []kernel.LinkIndex{s.hops[0].Link},
	}
}

func (s *labelSwitch) install(client *kernel.TunnelClient, set *kernel.TunnelSet) {
	s.t.Helper()
	client.Set(set)
	s.Await("the cross-connects", func() error {
		if status := client.Status(); status.Set != set || status.Err != nil || len(status.Refused) > 0 {
			return fmt.Errorf("refused %v, with the error %s", status.Refused, fmt.Sprint(status.Err))
		}
		return nil
	})
}

// inject sends a UDP packet into near0, under some labels.
func (s *labelSwitch) inject(destination netip.Addr, labels ...kernel.Label) {
	const ttl, ipLen, udpLen = 64, 20, 8
	frame := append(bytes.Clone(nearMAC), 2, 0, 0, 0, 0, 2)
	frame = binary.BigEndian.AppendUint16(frame, unix.ETH_P_MPLS_UC)
	for i, label := range labels {
		entry := uint32(label)<<12 | ttl
		if i == len(labels)-1 {
			entry |= 1 << 8
		}
		frame = binary.BigEndian.AppendUint32(frame, entry)
	}

	header := []byte{0x45, 0, 0, byte(ipLen + udpLen + len(payload)), 0, 0, 0, 0, ttl, unix.IPPROTO_UDP, 0, 0, 10, 0, 0, 2}
	header = append(header, destination.AsSlice()...)
	var sum uint32
	for i := 0; i < ipLen; i += 2 {
		sum += uint32(binary.BigEndian.Uint16(header[i:]))
	}
	binary.BigEndian.PutUint16(header[10:], ^uint16(sum+sum>>16))
	frame = append(frame, header...)
	frame = append(frame, 0, 9, 0, 9, 0, byte(udpLen+len(payload)), 0, 0)
	_, err := unix.Write(s.far[0], append(frame, payload...))
	s.Check(err)
}

// awaitLeaving sends probes until some have left in each of the wanted ways, such as "near1 [77 88]".
func (s *labelSwitch) awaitLeaving(send func(destination netip.Addr), want ...string) {
	s.t.Helper()
	s.takeProbes()
	seen := make(map[string]bool)
	destination := netip.MustParseAddr("20.0.0.0")
	s.Await(fmt.Sprint("probes on ", want), func() error {
		destination = destination.Next() // another flow, which may take another next hop
		send(destination)
		for _, way := range s.takeProbes() {
			seen[way] = true
		}
		for _, way := range want {
			if !seen[way] {
				return fmt.Errorf("they have left by %v", seen)
			}
		}
		return nil
	})
}

func (s *labelSwitch) takeProbes() (ways []string) {
	const etherTypeOffset, ethernetLen = 12, 14
	buffer := make([]byte, 2048)
	for link := 1; link < len(s.far); link++ {
		for {
			length, err := unix.Read(s.far[link], buffer)
			if err != nil {
				break
			}
			var labels []uint32
			more := binary.BigEndian.Uint16(buffer[etherTypeOffset:]) == unix.ETH_P_MPLS_UC
			for rest := buffer[ethernetLen:]; more; rest = rest[4:] {
				labels = append(labels, binary.BigEndian.Uint32(rest)>>12)
				more = rest[2]&1 == 0
			}
			if bytes.Contains(buffer[:length], payload) {
				ways = append(ways, fmt.Sprintf("near%d %v", link, labels))
			}
		}
	}
	return ways
}

func (s *labelSwitch) under(labels ...kernel.Label) func(netip.Addr) {
	return func(destination netip.Addr) { s.inject(destination, labels...) }
}

// unlabelled sends a packet of this router's own.
func (s *labelSwitch) unlabelled(destination netip.Addr) {
	if conn, err := net.DialUDP("udp4", nil, net.UDPAddrFromAddrPort(netip.AddrPortFrom(destination, 9))); err == nil {
		_, _ = conn.Write(payload) // awaitLeaving tries again
		s.Check(conn.Close())
	}
}

func TestLabelStacksAreSwitchedAndPushed(t *testing.T) {
	s := newLabelSwitch(t)
	anywhere := netip.MustParsePrefix("0.0.0.0/0")
	push := kernel.CrossConnect{
		Match:    kernel.Match{Source: anywhere, Destination: netip.MustParsePrefix("20.0.0.0/8")},
		NextHops: []kernel.NextHop{s.via(1, 55, kernel.ExplicitNull), s.via(2, 66)},
	}
	stack := labelTo(1000, s.via(1, 77, 88))
	stack.Rate = 7e6
	set := s.setOf(push, stack,
		labelTo(1001, s.via(1)),
		labelTo(1002, s.via(1, kernel.ExplicitNull)),
		labelTo(1003, s.via(1, 31), s.via(2, 32)),
		labelTo(1004),
	)
	set.Shaped = map[kernel.LinkIndex]uint64{s.hops[1].Link: 1e8}
	s.install(s.client, set)

	s.awaitLeaving(s.under(1000), "near1 [77 88]")
	if classes := s.run("tc -s class show dev near1 classid 5bf:4"); strings.Contains(classes, " 0 pkt") {
		t.Errorf("the label's class has sent nothing: %s", classes)
	}
	s.awaitLeaving(s.under(1001), "near1 []")
	s.awaitLeaving(s.under(1001, 5000), "near1 [5000]")
	s.awaitLeaving(s.under(1002), "near1 [0]")
	s.awaitLeaving(s.under(1003), "near1 [31]", "near2 [32]")
	s.awaitLeaving(s.under(1004, 1000), "near1 [77 88]")
	s.awaitLeaving(s.unlabelled, "near1 [55 0]", "near2 [66]")

	local, err := net.ListenUDP("udp4", &net.UDPAddr{Port: 9})
	s.Check(err)
	defer func() { s.Check(local.Close()) }()
	s.inject(netip.MustParseAddr("10.0.0.1"), 1004)
	s.Check(local.SetReadDeadline(time.Now().Add(time.Minute)))
	_, err = local.Read(make([]byte, len(payload)))
	s.Check(err)

	s.stop()
	if left := s.run("ip -f mpls route") + s.run("ip route show table all proto 99"); left != "" {
		t.Errorf("left behind: %s", left)
	}
}

func TestLabelsAreRepairedByNotification(t *testing.T) {
	s := newLabelSwitch(t)
	s.install(s.client, s.setOf(labelTo(1000, s.via(1, 77)), labelTo(1001, s.via(1, 31), s.via(2, 32))))
	for _, damage := range []string{
		"ip -f mpls route del 1000",
		"ip -f mpls route replace 1000 as 99 via inet 10.0.2.2 proto 99",
		"sysctl net.mpls.platform_labels=0",
		"sysctl net.mpls.conf.near0.input=0",
	} {
		s.run("%s", damage)
		s.awaitLeaving(s.under(1000), "near1 [77]")
	}
	for link := range 2 {
		s.run("ip link del near%d", link)
		s.addLink(link)
		s.awaitLeaving(s.under(1000), "near1 [77]")
		s.awaitLeaving(s.under(1001), "near1 [31]", "near2 [32]")
	}
}

func TestOnlyOurOwnLabelsAreTouched(t *testing.T) {
	s := newLabelSwitch(t)
	other, _ := s.startFIB(1)
	othersSet := s.setOf(labelTo(2000, s.via(2, 20)))
	othersSet.Labels = []kernel.LabelRange{{First: 2000, End: 3000}}
	s.install(other, othersSet)
	s.run("ip -f mpls route add 1500 as 15 via inet 10.0.2.2 proto static")
	defer s.run("ip -f mpls route del 1500")
	s.run("ip -f mpls route add 1600 as 16 via inet 10.0.2.2 proto 99") // an earlier run's

	s.client.Set(s.setOf(labelTo(1500, s.via(1, 77))))
	s.Await("the refusal", func() error {
		if refusal := s.client.Status().Refused[0]; !strings.Contains(fmt.Sprint(refusal.Reason), "another program") {
			return fmt.Errorf("it is %+v", refusal)
		}
		return nil
	})
	if labels := s.run("ip -f mpls route"); strings.Count(labels, "\n") != 2 || strings.Contains(labels, "1600") {
		t.Errorf("the labels are\n%s", labels)
	}
	s.stop()
	s.awaitLeaving(s.under(1500), "near2 [15]")
	s.awaitLeaving(s.under(2000), "near2 [20]")
}

func TestTunnelsWithoutAFIBPushSwapAndPop(t *testing.T) {
	s := newLabelSwitch(t)
	s.Check(errors.Join(kernel.EnableMPLS(ownLabels), kernel.AcceptMPLS("near0")))
	tunnels, err := kernel.OpenTunnels(switchOptions(0), ownLabels)
	s.Check(err)
	defer func() { s.Check(tunnels.Close()) }()

	exit := func(label kernel.Label) kernel.Exit {
		return kernel.Exit{Link: s.hops[1].Link, Gateway: s.hops[1].Gateway, Label: label}
	}
	match := kernel.Match{Source: netip.MustParsePrefix("0.0.0.0/0"), Destination: netip.MustParsePrefix("20.0.0.0/8")}
	s.Check(tunnels.Sync([]kernel.Crossing{
		{Match: match, Exit: exit(77)}, {Label: 1000, Exit: exit(88)}, {Label: 1001, Exit: exit(0)},
	}, nil))
	s.awaitLeaving(s.unlabelled, "near1 [77]")
	s.awaitLeaving(s.under(1000), "near1 [88]")
	s.awaitLeaving(s.under(1001), "near1 []")
}
