package kernel

import (
	"net/netip"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// wireGuardHandshake is the DSCP of WireGuard's handshakes, AF41. Its other packets have none.
const wireGuardHandshake Class = 34

// wireGuardLink describes a WireGuard link. The kernel sends no notification when that changes.
type wireGuardLink struct {
	port  uint16       // the source of its outer packets
	peers []netip.Addr // their IPv4 endpoints
}

// readWireGuard returns the zero value for another link, or one that has just been deleted.
func readWireGuard(link netlink.Link) wireGuardLink {
	if link.Type() != "wireguard" {
		return wireGuardLink{}
	}
	family, err := netlink.GenlFamilyGet(unix.WG_GENL_NAME)
	if err != nil {
		return wireGuardLink{}
	}
	request := nl.NewNetlinkRequest(int(family.ID), unix.NLM_F_DUMP)
	request.AddData(&nl.Genlmsg{Command: unix.WG_CMD_GET_DEVICE, Version: unix.WG_GENL_VERSION})
	request.AddData(nl.NewRtAttr(unix.WGDEVICE_A_IFINDEX, nl.Uint32Attr(uint32(link.Attrs().Index))))
	// A dump that a change has interrupted still has most peers.
	messages, _ := request.Execute(unix.NETLINK_GENERIC, 0)

	var found wireGuardLink
	for _, message := range messages {
		for kind, value := range attributes(skipPadded(message, nl.SizeofGenlmsg)) {
			switch {
			case kind == unix.WGDEVICE_A_LISTEN_PORT && len(value) == 2:
				found.port = native.Uint16(value)
			case kind == unix.WGDEVICE_A_PEERS:
				found.peers = append(found.peers, endpointsOf(value)...)
			}
		}
		clear(message) // it has the link's keys too
	}
	return found
}

// endpointsOf decodes a WGDEVICE_A_PEERS.
func endpointsOf(peers []byte) []netip.Addr {
	const addressOffset = 4 // in struct sockaddr_in
	var endpoints []netip.Addr
	for _, peer := range attributes(peers) {
		for kind, value := range attributes(peer) {
			if kind == unix.WGPEER_A_ENDPOINT && len(value) == unix.SizeofSockaddrInet4 {
				endpoints = append(endpoints, netip.AddrFrom4([4]byte(value[addressOffset:])))
			}
		}
	}
	return endpoints
}
