package doctor

import (
	"encoding/binary"
	"fmt"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"ospfte/kernel"
)

// unitOf returns the systemd unit of a VRF's agent. The empty name is the default VRF.
func unitOf(vrf string) string {
	if vrf == "" {
		return "ospfte"
	}
	return "ospfte@" + vrf
}

// socketsOutside returns the raw sockets that serve other VRFs than one, named as in ospfSockets.
// It finds none on a kernel without the module raw_diag.
func socketsOutside(vrf string) map[string]bool {
	links, err := kernel.Links()
	if err != nil {
		return nil
	}
	vrfOf := make(map[kernel.LinkIndex]string) // a socket that is bound to no link is in the default VRF
	for _, link := range links {
		vrfOf[link.Index] = link.VRF
	}

	outside := make(map[string]bool)
	for inode, link := range rawSocketLinks() {
		if vrfOf[link] != vrf {
			outside[fmt.Sprintf("socket:[%d]", inode)] = true
		}
	}
	return outside
}

// rawSocketLinks returns the link that each raw IPv4 socket is bound to, by inode. /proc does not say.
func rawSocketLinks() map[uint32]kernel.LinkIndex {
	// Of struct inet_diag_req_v2 and struct inet_diag_msg, in sock_diag(7).
	const (
		requestLen   = 56
		statesOffset = 4
		allStates    = ^uint32(0)

		answerLen   = 72
		linkOffset  = 40
		inodeOffset = 68
	)
	selector := make([]byte, requestLen)
	copy(selector, []byte{unix.AF_INET, unix.IPPROTO_RAW})
	binary.NativeEndian.PutUint32(selector[statesOffset:], allStates)
	request := nl.NewNetlinkRequest(unix.SOCK_DIAG_BY_FAMILY, unix.NLM_F_DUMP)
	request.AddRawData(selector)
	answers, _ := request.Execute(unix.NETLINK_SOCK_DIAG, unix.SOCK_DIAG_BY_FAMILY)

	links := make(map[uint32]kernel.LinkIndex)
	for _, answer := range answers {
		if len(answer) >= answerLen {
			inode := binary.NativeEndian.Uint32(answer[inodeOffset:])
			links[inode] = kernel.LinkIndex(binary.NativeEndian.Uint32(answer[linkOffset:]))
		}
	}
	return links
}
