package links

import (
	"crypto/ecdh"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/netip"
	"path/filepath"
	"strings"
	"testing"

	"ospfte/lab/netlab"
)

const (
	wireGuardPort = 51820
	everything    = "0.0.0.0/0"
)

// keyOf derives a node's key from its name.
func keyOf(node *netlab.Node) *ecdh.PrivateKey {
	seed := sha256.Sum256([]byte(node.Name))
	key, _ := ecdh.X25519().NewPrivateKey(seed[:]) // any 32 bytes are a key
	return key
}

func interfaceSection(node *netlab.Node) string {
	key := base64.StdEncoding.EncodeToString(keyOf(node).Bytes())
	return fmt.Sprintf("[Interface]\nPrivateKey = %s\nListenPort = %d\n", key, wireGuardPort)
}

func peerSection(peer *netlab.Node, endpoint netip.Addr, allowed string) string {
	key := base64.StdEncoding.EncodeToString(keyOf(peer).PublicKey().Bytes())
	return fmt.Sprintf("[Peer]\nPublicKey = %s\nEndpoint = %v:%d\nAllowedIPs = %s\n", key, endpoint, wireGuardPort, allowed)
}

func addWireGuard(node *netlab.Node, peers string) {
	node.WriteFile(linkName+".conf", interfaceSection(node)+peers)
	ip(node, "link add %s type wireguard", linkName)
	resetWireGuard(node)
}

// resetWireGuard loads the link's configuration. That drops its sessions, so the next packet needs a handshake.
func resetWireGuard(node *netlab.Node) {
	node.Run("wg", "setconf", linkName, filepath.Join(node.Dir, linkName+".conf"))
}

// WireGuard gives each address to one peer only, so a hub cannot send multicast to its spokes.
func TestWireGuardHub(t *testing.T) {
	lab := newLab(t)
	hub, first, second := lab.Node("hub"), lab.Node("first"), lab.Node("second")
	peers := ""
	for i, spoke := range []*netlab.Node{first, second} {
		atHub, atSpoke := lab.Link(hub, spoke)
		address := fmt.Sprintf("10.9.0.%d", 2+i)
		peers += peerSection(spoke, atSpoke.Address, address+"/32, "+spoke.Host())
		addWireGuard(spoke, peerSection(hub, atHub.Address, everything))
		enable(spoke, address+"/24")
	}
	addWireGuard(hub, peers)
	atHub := enable(hub, "10.9.0.1/24")

	startFRR(first, frrSection(linkName))
	second.Agent(netlab.PassiveLoopback + section(linkName))
	agent := hub.Agent(netlab.PassiveLoopback + section(linkName) +
		"network = 'point-to-multipoint'\nneighbors = ['10.9.0.2', '10.9.0.3']\n")
	agent.AwaitFull(2)
	first.AwaitRoute(second.Host(), atHub.String())
	second.AwaitRoute(first.Host(), atHub.String())
	first.AwaitPath(second.ID, plain, atHub)
	wantNoFlap(lab, agent)
}

// wg-quick sends all packets into the VPN but those with its mark, and keeps that mark with the connection.
func TestWGQuick(t *testing.T) {
	lab := newLab(t)
	us, provider, server, branch := lab.Node("us"), lab.Node("provider"), lab.Node("server"), lab.Node("branch")
	uplink, gateway := lab.Link(us, provider)
	endpoint, serversGateway := lab.Link(server, provider)
	ip(us, "route add default via %v", gateway)
	ip(server, "route add %v via %v", uplink, serversGateway)
	cheap, _ := lab.Link(us, branch)
	dear, _ := lab.Link(us, branch)

	addWireGuard(server, peerSection(us, uplink.Address, everything))
	enable(server, "10.9.0.2/24")
	server.Loopback().AddAddress("198.51.100.1/32")
	server.FRR("", frrSection(linkName)+"router ospf\n default-information originate always\n")
	branch.Agent(videoClass + netlab.PassiveLoopback + section("eth*") + pointToPoint)
	agent := us.Agent(videoClass + netlab.PassiveLoopback + section(linkName) + wide +
		section(cheap.Name) + narrow + pointToPoint +
		section(dear.Name) + wide + pointToPoint)
	awaitCarried(lab, dear, branch.ID, video)

	config := us.WriteFile(linkName+".conf",
		interfaceSection(us)+"Address = 10.9.0.1/24\n"+peerSection(server, endpoint.Address, everything))
	for range 2 {
		us.Run("wg-quick", "up", config)
		vpn := &netlab.Port{Node: us, Name: linkName}
		agent.AwaitFull(3)
		for _, dscp := range []int{plain, video} {
			awaitCarried(lab, vpn, server.ID, dscp)
		}
		awaitCarried(lab, cheap, branch.ID, plain)
		awaitCarried(lab, dear, branch.ID, video)
		wantOuterPacketsOn(lab, cheap, branch.ID)

		us.Run("wg-quick", "down", config)
		agent.AwaitFull(2)
		awaitCarried(lab, dear, branch.ID, video)
	}
}

// wantOuterPacketsOn waits until the rules would send WireGuard's own packets to an address by a link,
// even if they belonged to the class.
func wantOuterPacketsOn(lab *netlab.Lab, link *netlab.Port, to netip.Addr) {
	lab.Helper()
	lookup := fmt.Sprintf("route get %v ipproto 17 sport %d tos %#x mark %#x", to, wireGuardPort, video<<2, video<<24)
	lab.Await("the outer packets to take the IGP route", func() error {
		if route := link.Node.Run("ip", strings.Fields(lookup)...); !strings.Contains(route, " dev "+link.Name+" ") {
			return fmt.Errorf("their route is %s", route)
		}
		return nil
	})
}
