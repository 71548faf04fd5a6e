package netlab

import (
	"encoding/binary"
	"net/netip"

	"golang.org/x/sys/unix"
)

const (
	attributesOffset    = unix.SizeofNlMsghdr + unix.SizeofRtMsg
	addressAttributeLen = unix.SizeofRtAttr + 4
)

// Lookups returns a function that asks the kernel for the gateway to an
// address, and gives the zero Addr if there is none. It allocates nothing, so
// polling it takes little from the router that is being timed.
func (n *Node) Lookups() (gateway func(to netip.Addr) netip.Addr) {
	n.lab.Helper()
	var fd int
	n.lab.Check(n.Do(func() (err error) {
		fd, err = unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC, unix.NETLINK_ROUTE)
		return err
	}))
	n.lab.Cleanup(func() { _ = unix.Close(fd) })

	request := newRouteRequest()
	answer := make([]byte, 1024)
	return func(to netip.Addr) netip.Addr {
		destination := to.As4()
		copy(request[attributesOffset+unix.SizeofRtAttr:], destination[:])
		if _, err := unix.Write(fd, request); err != nil {
			return netip.Addr{}
		}
		length, err := unix.Read(fd, answer)
		if err != nil {
			return netip.Addr{}
		}
		return gatewayOf(answer[:length])
	}
}

// newRouteRequest returns an RTM_GETROUTE whose last four bytes are left for the destination.
func newRouteRequest() []byte {
	native := binary.NativeEndian
	request := make([]byte, attributesOffset+addressAttributeLen)
	native.PutUint32(request, uint32(len(request)))
	native.PutUint16(request[4:], unix.RTM_GETROUTE)
	native.PutUint16(request[6:], unix.NLM_F_REQUEST)
	request[unix.SizeofNlMsghdr] = unix.AF_INET
	request[unix.SizeofNlMsghdr+1] = 32 // the prefix length
	native.PutUint16(request[attributesOffset:], addressAttributeLen)
	native.PutUint16(request[attributesOffset+2:], unix.RTA_DST)
	return request
}

// gatewayOf returns the RTA_GATEWAY of an RTM_NEWROUTE, or the zero Addr for any other answer.
func gatewayOf(answer []byte) netip.Addr {
	native := binary.NativeEndian
	if native.Uint16(answer[4:]) != unix.RTM_NEWROUTE {
		return netip.Addr{}
	}
	attributes := answer[attributesOffset:]
	for len(attributes) >= addressAttributeLen {
		if native.Uint16(attributes[2:]) == unix.RTA_GATEWAY {
			return netip.AddrFrom4([4]byte(attributes[unix.SizeofRtAttr:]))
		}
		paddedLen := (native.Uint16(attributes) + 3) &^ 3
		attributes = attributes[paddedLen:]
	}
	return netip.Addr{}
}
