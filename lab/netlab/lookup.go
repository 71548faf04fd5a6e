package netlab

import (
	"encoding/binary"
	"net/netip"

	"golang.org/x/sys/unix"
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

	const attributesAt = unix.SizeofNlMsghdr + unix.SizeofRtMsg
	native, request, answer := binary.NativeEndian, make([]byte, attributesAt+8), make([]byte, 1024)
	native.PutUint32(request, uint32(len(request)))
	native.PutUint16(request[4:], unix.RTM_GETROUTE)
	native.PutUint16(request[6:], unix.NLM_F_REQUEST)
	request[unix.SizeofNlMsghdr], request[unix.SizeofNlMsghdr+1] = unix.AF_INET, 32
	native.PutUint16(request[attributesAt:], 8)
	native.PutUint16(request[attributesAt+2:], unix.RTA_DST)
	return func(to netip.Addr) netip.Addr {
		*(*[4]byte)(request[attributesAt+4:]) = to.As4()
		if _, err := unix.Write(fd, request); err != nil {
			return netip.Addr{}
		}
		length, err := unix.Read(fd, answer)
		if err != nil || native.Uint16(answer[4:]) != unix.RTM_NEWROUTE {
			return netip.Addr{}
		}
		for rest := answer[attributesAt:length]; len(rest) >= 8; rest = rest[(native.Uint16(rest)+3)&^3:] {
			if native.Uint16(rest[2:]) == unix.RTA_GATEWAY {
				return netip.AddrFrom4([4]byte(rest[4:]))
			}
		}
		return netip.Addr{}
	}
}
