package netlab

import (
	"fmt"
	"os"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// Tun joins two nodes by tun devices that have no addresses, as a VPN does. They are named like
// the ports of a Cable, but tun0, tun1 and so on.
func (l *Lab) Tun(a, b *Node) (*Port, *Port) {
	l.Helper()
	ports := l.TunMesh(a, b)
	return ports[0], ports[1]
}

// TunMesh is Tun for any number of nodes. Each packet goes to all others.
func (l *Lab) TunMesh(nodes ...*Node) []*Port {
	l.Helper()
	var (
		ports   []*Port
		devices []*os.File
	)
	for _, node := range nodes {
		port := node.newPort()
		port.Name = fmt.Sprintf("tun%d", len(node.Ports)-1)
		ports = append(ports, port)
		devices = append(devices, port.openTun())
	}
	for _, from := range devices {
		go relay(from, devices)
	}
	return ports
}

// openTun creates the port as a tun device, which lasts as long as the lab.
func (p *Port) openTun() *os.File {
	request, err := unix.NewIfreq(p.Name)
	p.check(err)
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)

	var fd int
	p.check(p.Node.Do(func() (err error) {
		fd, err = unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
		return err
	}))
	p.check(unix.IoctlIfreq(fd, unix.TUNSETIFF, request))
	device := os.NewFile(uintptr(fd), p.Name)
	p.Node.lab.Cleanup(func() { _ = device.Close() })
	p.Up()
	return device
}

// relay copies the packets that one device sends to the others, until it is closed.
func relay(from *os.File, all []*os.File) {
	packet := make([]byte, 1<<16)
	for {
		length, err := from.Read(packet)
		if err != nil {
			return
		}
		for _, to := range all {
			if to != from {
				_, _ = to.Write(packet[:length]) // a device that is down loses it
			}
		}
	}
}

// Bridge makes the port the only one of a new bridge, and returns that. The bridge of eth0 is br-eth0.
func (p *Port) Bridge() *Port {
	bridge := &netlink.Bridge{LinkAttrs: netlink.NewLinkAttrs(), MulticastSnooping: new(false)}
	upper := p.stack("br-", bridge)
	p.check(p.Node.Netlink.LinkSetMaster(p.Link(), bridge))
	return upper
}

// Macvlan returns a new macvlan on the port. That of eth0 is mv-eth0.
func (p *Port) Macvlan() *Port {
	macvlan := &netlink.Macvlan{LinkAttrs: netlink.NewLinkAttrs(), Mode: netlink.MACVLAN_MODE_BRIDGE}
	macvlan.ParentIndex = p.Link().Attrs().Index
	return p.stack("mv-", macvlan)
}

// VXLAN returns a new VXLAN link from the port's address to that of another. That of eth0 is vx-eth0.
func (p *Port) VXLAN(remote *Port, id int) *Port {
	const ianaPort = 4789
	return p.stack("vx-", &netlink.Vxlan{
		LinkAttrs: netlink.NewLinkAttrs(),
		VxlanId:   id,
		SrcAddr:   p.Address.AsSlice(),
		Group:     remote.Address.AsSlice(),
		Port:      ianaPort,
	})
}

// stack adds a link that is named after the port.
func (p *Port) stack(prefix string, link netlink.Link) *Port {
	upper := &Port{Node: p.Node, Name: prefix + p.Name}
	link.Attrs().Name = upper.Name
	upper.check(p.Node.Netlink.LinkAdd(link))
	upper.Up()
	return upper
}
