package netlab

import (
	"fmt"
	"net/netip"

	"github.com/vishvananda/netlink"
)

// Port is a node's end of a link.
type Port struct {
	Node    *Node
	Name    string
	Address netip.Addr // the first that it was given
}

// Loopback returns the node's "lo".
func (n *Node) Loopback() *Port { return &Port{Node: n, Name: "lo"} }

// Cable joins two nodes by a link that has no addresses. Each node names its
// ports eth0, eth1 and so on.
func (l *Lab) Cable(a, b *Node) (*Port, *Port) {
	l.Helper()
	near, far := a.newPort(), b.newPort()
	veth := &netlink.Veth{
		LinkAttrs:     netlink.NewLinkAttrs(),
		PeerName:      far.Name,
		PeerNamespace: netlink.NsFd(b.namespace),
		PeerTxQLen:    -1, // the kernel's default
	}
	veth.Name = near.Name
	l.Check(a.Netlink.LinkAdd(veth))
	near.Up()
	far.Up()
	return near, far
}

func (n *Node) newPort() *Port {
	port := &Port{Node: n, Name: fmt.Sprintf("eth%d", len(n.Ports))}
	n.Ports = append(n.Ports, port)
	return port
}

// Link is Cable with the next subnet: .1 for a and .2 for b.
func (l *Lab) Link(a, b *Node) (*Port, *Port) {
	l.Helper()
	near, far := l.Cable(a, b)
	address := l.nextSubnet()
	near.AddAddress(address(1))
	far.AddAddress(address(2))
	return near, far
}

// LAN joins nodes by a switch, in the next subnet: .1, .2 and so on.
func (l *Lab) LAN(nodes ...*Node) []*Port {
	l.Helper()
	address := l.nextSubnet()
	hub := l.bareNode(fmt.Sprintf("switch%d", l.networks))
	bridge := &netlink.Bridge{LinkAttrs: netlink.NewLinkAttrs(), MulticastSnooping: new(false)}
	bridge.Name = "bridge"
	l.Check(hub.Netlink.LinkAdd(bridge))
	l.Check(hub.Netlink.LinkSetUp(bridge))
	var ports []*Port
	for i, node := range nodes {
		port, switchPort := l.Cable(node, hub)
		l.Check(hub.Netlink.LinkSetMaster(switchPort.Link(), bridge))
		port.AddAddress(address(i + 1))
		ports = append(ports, port)
	}
	return ports
}

// Link returns the port as the netlink library knows it.
func (p *Port) Link() netlink.Link {
	p.Node.lab.Helper()
	link, err := p.Node.Netlink.LinkByName(p.Name)
	p.Node.lab.Check(err)
	return link
}

func (p *Port) check(err error) {
	p.Node.lab.Helper()
	if err != nil {
		p.Node.lab.Fatalf("%s on %s: %v", p.Name, p.Node.Name, err)
	}
}

// Up enables the port.
func (p *Port) Up() { p.check(p.Node.Netlink.LinkSetUp(p.Link())) }

// Down disables the port, and the far end loses its carrier.
func (p *Port) Down() { p.check(p.Node.Netlink.LinkSetDown(p.Link())) }

// SetMTU changes the port's MTU.
func (p *Port) SetMTU(mtu int) { p.check(p.Node.Netlink.LinkSetMTU(p.Link(), mtu)) }

// AddAddress adds an address, written like "10.0.0.1/24".
func (p *Port) AddAddress(prefix string) { p.add(&netlink.Addr{IPNet: IPNet(prefix)}) }

// AddPeerAddress adds an address whose link has just one other.
func (p *Port) AddPeerAddress(local, peer string) {
	p.add(&netlink.Addr{IPNet: IPNet(local + "/32"), Peer: IPNet(peer + "/32")})
}

func (p *Port) add(address *netlink.Addr) {
	p.check(p.Node.Netlink.AddrAdd(p.Link(), address))
	if !p.Address.IsValid() {
		p.Address, _ = netip.AddrFromSlice(address.IP.To4())
	}
}

// RemoveAddress undoes AddAddress.
func (p *Port) RemoveAddress(prefix string) {
	p.check(p.Node.Netlink.AddrDel(p.Link(), &netlink.Addr{IPNet: IPNet(prefix)}))
}

// String returns the port's address.
func (p *Port) String() string { return p.Address.String() }
