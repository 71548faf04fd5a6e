package kernel

import (
	"fmt"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// hostFacts is what steering needs to know about the links.
type hostFacts struct {
	links []hostLink
}

type hostLink struct {
	index             LinkIndex
	name              string
	master            string // the name of its VRF or bridge, if any
	addresses         []Address
	strictReversePath bool // rp_filter is 1
	encapsulation     encapsulation
	wireGuardPeers    []netip.Addr // their endpoints
}

// encapsulation describes the outer packets of a link such as VXLAN or GRE. It is zero for others.
type encapsulation struct {
	remote       netip.Addr // the far end, if there is only one
	udpPort      uint16     // the destination port, if the packets are UDP
	dscp         Class
	inheritsDSCP bool // from the inner packet
}

func readHostFacts(socket *netlinkSocket) (*hostFacts, error) {
	links, err := retryDump(netlink.LinkList)
	if err != nil {
		return nil, fmt.Errorf("listing links: %w", err)
	}
	addresses, err := retryDump(dumpAddresses)
	if err != nil {
		return nil, fmt.Errorf("listing addresses: %w", err)
	}
	filters, err := retryDump(socket.dumpReversePathFilters)
	if err != nil {
		return nil, fmt.Errorf("reading rp_filter: %w", err)
	}

	names := make(map[int]string)
	for _, link := range links {
		names[link.Attrs().Index] = link.Attrs().Name
	}
	host := &hostFacts{}
	for _, link := range links {
		index := LinkIndex(link.Attrs().Index)
		host.links = append(host.links, hostLink{
			index:             index,
			name:              link.Attrs().Name,
			master:            names[link.Attrs().MasterIndex],
			addresses:         addresses[index],
			strictReversePath: max(filters[allLinks], filters[index]) == strictFilter,
			encapsulation:     encapsulationOf(link),
			wireGuardPeers:    wireGuardEndpoints(link),
		})
	}
	return host, nil
}

func encapsulationOf(link netlink.Link) encapsulation {
	switch link := link.(type) {
	case *netlink.Vxlan:
		return newEncapsulation(link.Group, uint16(link.Port), uint8(link.TOS))
	case *netlink.Geneve:
		return newEncapsulation(link.Remote, link.Dport, link.Tos)
	case *netlink.Gretun:
		return newEncapsulation(link.Remote, 0, link.Tos)
	case *netlink.Gretap:
		return newEncapsulation(link.Remote, 0, link.Tos)
	case *netlink.Iptun:
		return newEncapsulation(link.Remote, 0, link.Tos)
	}
	return encapsulation{}
}

func newEncapsulation(remote net.IP, udpPort uint16, tos uint8) encapsulation {
	const inherit = 1 // the bit by which these drivers say "tos inherit"
	outer := encapsulation{udpPort: udpPort, dscp: Class(tos >> 2), inheritsDSCP: tos&inherit != 0}
	if address := addrOf(remote); address.IsGlobalUnicast() {
		outer.remote = address
	}
	return outer
}

// reversePathFilter is a value of the sysctl rp_filter. The larger of a link's and that of "all" counts.
type reversePathFilter uint32

const strictFilter reversePathFilter = 1

// The constants of linux/netconf.h, which x/sys/unix lacks.
const (
	netconfHeaderLen           = 4
	netconfLink                = 1         // NETCONFA_IFINDEX
	netconfRPFilter            = 3         // NETCONFA_RP_FILTER
	allLinks         LinkIndex = 1<<32 - 1 // NETCONFA_IFINDEX_ALL
)

// dumpReversePathFilters returns the rp_filter of each link, and of allLinks.
func (s *netlinkSocket) dumpReversePathFilters() (map[LinkIndex]reversePathFilter, error) {
	filters := make(map[LinkIndex]reversePathFilter)
	selector := []byte{unix.AF_INET, 0, 0, 0}
	err := s.dump(unix.RTM_GETNETCONF, selector, func(payload []byte) {
		var link LinkIndex
		for kind, value := range attributes(skipPadded(payload, netconfHeaderLen)) {
			switch {
			case kind == netconfLink && len(value) == 4:
				link = LinkIndex(native.Uint32(value))
			case kind == netconfRPFilter && len(value) == 4:
				filters[link] = reversePathFilter(native.Uint32(value))
			}
		}
	})
	return filters, err
}
