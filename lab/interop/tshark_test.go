package interop

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"golang.org/x/sys/unix"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

// capture lets the frames of a port gather in a socket until tshark is asked about them.
type capture struct {
	lab    *netlab.Lab
	socket int
	file   *os.File
	writer *pcapgo.Writer
}

func startCapture(lab *netlab.Lab, port *netlab.Port) *capture {
	lab.Helper()
	c, index := &capture{lab: lab}, port.Link().Attrs().Index
	everyProtocol := binary.NativeEndian.Uint16([]byte{0, unix.ETH_P_ALL})
	lab.Check(port.Node.Do(func() (err error) {
		if c.socket, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0); err != nil {
			return err
		}
		_ = unix.SetsockoptInt(c.socket, unix.SOL_SOCKET, unix.SO_RCVBUF, 8<<20)
		_ = unix.SetsockoptInt(c.socket, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 8<<20)
		return unix.Bind(c.socket, &unix.SockaddrLinklayer{Protocol: everyProtocol, Ifindex: index})
	}))
	var err error
	c.file, err = os.Create(filepath.Join(port.Node.Dir, port.Name+".pcap"))
	lab.Check(err)
	lab.Cleanup(func() { _ = errors.Join(unix.Close(c.socket), c.file.Close()) })
	c.writer = pcapgo.NewWriter(c.file)
	lab.Check(c.writer.WriteFileHeader(1<<16, layers.LinkTypeEthernet))
	return c
}

// frames returns those that have come since the last call.
func (c *capture) frames() (frames [][]byte) {
	for buffer := make([]byte, 1<<16); ; {
		length, err := unix.Read(c.socket, buffer)
		if err != nil {
			return frames
		}
		frames = append(frames, slices.Clone(buffer[:length]))
		c.lab.Check(c.writer.WritePacket(gopacket.CaptureInfo{Timestamp: time.Now(), CaptureLength: length, Length: length}, buffer[:length]))
	}
}

func (c *capture) tshark(args ...string) string {
	c.lab.Helper()
	c.frames()
	output, err := exec.Command("tshark", append([]string{"-n", "-r", c.file.Name()}, args...)...).Output()
	c.lab.Check(err)
	return string(output)
}

// wantSound checks that tshark has no complaint, and reads all these texts in the packets.
func (c *capture) wantSound(protocols string, texts ...string) {
	c.lab.Helper()
	if complaints := c.tshark("-V", "-Y", fmt.Sprintf("(%s) && (_ws.malformed || _ws.expert.severity >= error || "+
		"_ws.expert.severity == warning && !tcp.analysis.flags)", protocols)); complaints != "" {
		c.lab.Errorf("tshark complains of:\n%s", complaints)
	}
	decoded := c.tshark("-V", "-Y", protocols)
	for _, text := range texts {
		if !strings.Contains(decoded, text) {
			c.lab.Errorf("tshark does not read %q", text)
		}
	}
	if strings.Contains(decoded, "[incorrect") {
		c.lab.Errorf("tshark finds a wrong checksum")
	}
}

func TestTsharkFindsNothingMalformed(t *testing.T) {
	lab := newLab(t)
	a, b, c := lab.Node("a"), lab.Node("b"), lab.Node("c")
	lab.Link(a, b)
	lab.Link(b, c)
	lab.Link(b, c)
	seen := startCapture(lab, a.Ports[0])
	c.Run("ip", "route", "add", "blackhole", "198.51.100.0/24")
	client := a.Agent(fmt.Sprintf("[[pcc.pce]]\naddress = '%v'\n", b.ID) + videoClass + allPorts(p2p) +
		"bandwidth = '2Gbit'\nte-metric = 77\nadmin-groups = [3]\n")
	server := b.Agent(fmt.Sprintf("[pce]\nlisten = '%v'\nallow = ['10.255.0.0/24']\n", b.ID) + allPorts(broadcast) +
		netlab.Interface("eth0", p2p) + netlab.Interface("eth2", p2p) + "area = 1\n")
	c.Agent("[[redistribute]]\nfrom = 'static'\ntag = 4242\n" + allPorts(broadcast) + netlab.Interface("eth1", p2p) + "area = 1\n")
	a.AwaitRoute("198.51.100.0/24", b.Ports[0].String())
	a.AwaitRoute("10.0.3.0/24", b.Ports[0].String())
	await(lab, "the TED", client.API.TED, func(teds []api.TED) bool { return len(teds[0].Links) == 4 })
	awaitOutput(lab, client, "path --pce --objective mlp --bandwidth 8Mbit --to 10.255.0.3", "10.0.1.2 > 10.0.2.2")
	awaitOutput(lab, client, "path --pce --to 192.0.2.1", "unknown")
	client.Reload(allPorts(p2p))
	await(lab, "the Close", server.API.PCEP, func(sessions []api.PCEPSession) bool { return len(sessions) == 0 })
	client.Stop()

	seen.wantSound("ospf || pcep",
		"Hello Packet (1)", "DB Description (2)", "LS Request (3)", "LS Update (4)", "LS Acknowledge (5)",
		"Router-LSA (1)", "Network-LSA (2)", "Summary-LSA (IP network) (3)", "External Route Tag: 4242",
		"Differentiated Services Field: 0xc0", "Time to Live: 1\n", "MPLS/TE Router ID: 10.255.0.1",
		"Link Type: 1 - Point-to-point", "Link Type: 2 - Multi-access", "Remote Interface IP Address: 10.0.1.2", "Traffic Engineering Metric: 77",
		"Maximum Bandwidth: 250000000 bytes/s", "Pri (or TE-Class) 7: 250000000 bytes/s", "Resource Class/Color: 0x00000008",
		"Opaque Router Information LSA",
		"Message Type: Open (1)", "Message Type: Keepalive (2)", "Message Type: Close (7)", "OF-Code #3: Maximum residual Bandwidth Path",
		"OF-Code: Minimum Load Path", "Destination IPv4 Address: 10.255.0.3", "Bandwidth: 1e+06", "IPv4 Prefix: 10.0.2.2/32", "NO-PATH object")
}
