package kernel

import (
	"cmp"
	"fmt"
	"iter"
	"net"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// hostFacts is what steering needs to know about the links.
type hostFacts struct {
	links       []hostLink
	strictLinks map[LinkIndex]string // the names of those whose rp_filter is 1
}

type hostLink struct {
	index         LinkIndex
	name          string
	vrf           string    // the VRF that it is in, or is the device of
	master        LinkIndex // its bridge, bond or VRF
	parent        LinkIndex // what it is a VLAN or a macvlan of
	forwards      bool
	addresses     []Address
	encapsulation encapsulation
	wireGuard     wireGuardLink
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
	settings, err := retryDump(socket.dumpLinkSettings)
	if err != nil {
		return nil, fmt.Errorf("reading the links' sysctls: %w", err)
	}

	vrfs := make(map[int]string)
	for _, link := range links {
		if _, isVRF := link.(*netlink.Vrf); isVRF {
			vrfs[link.Attrs().Index] = link.Attrs().Name
		}
	}
	host := &hostFacts{strictLinks: make(map[LinkIndex]string)}
	for _, link := range links {
		attrs := link.Attrs()
		index := LinkIndex(attrs.Index)
		host.links = append(host.links, hostLink{
			index:         index,
			name:          attrs.Name,
			vrf:           cmp.Or(vrfs[attrs.Index], vrfs[attrs.MasterIndex]),
			master:        LinkIndex(attrs.MasterIndex),
			parent:        lowerLinkOf(attrs),
			forwards:      settings[index].forwards,
			addresses:     addresses[index],
			encapsulation: encapsulationOf(link),
			wireGuard:     readWireGuard(link),
		})
		if max(settings[allLinks].filter, settings[index].filter) == strictFilter {
			host.strictLinks[index] = attrs.Name
		}
	}
	return host, nil
}

// subnetsOf yields the connected subnets of a VRF, but for those that have only our own addresses.
func (h *hostFacts) subnetsOf(vrf string) iter.Seq[netip.Prefix] {
	return func(yield func(netip.Prefix) bool) {
		for _, link := range h.links {
			for _, address := range link.addresses {
				isOwn := link.name == loopbackName || address.Subnet == netip.PrefixFrom(address.Local, ipv4Bits)
				if link.vrf == vrf && !isOwn && !yield(address.Subnet) {
					return
				}
			}
		}
	}
}

// isOfVRF reports whether a rule of some agent is for the packets of a VRF. All rules of an agent in
// a VRF name that VRF or one of its links.
func (h *hostFacts) isOfVRF(rule policyRule, vrf string) bool {
	name := cmp.Or(rule.outgoing, rule.incoming, loopbackName)
	return slices.ContainsFunc(h.links, func(link hostLink) bool { return link.name == name && link.vrf == vrf })
}

// lowerLinkOf is like parentOf, but for a link of any kind.
func lowerLinkOf(link *netlink.LinkAttrs) LinkIndex {
	if inOtherNamespace := link.NetNsID >= 0; inOtherNamespace {
		return 0
	}
	return LinkIndex(link.ParentIndex)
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
	netconfHeaderLen            = 4
	netconfLink                 = 1         // NETCONFA_IFINDEX
	netconfForwarding           = 2         // NETCONFA_FORWARDING
	netconfRPFilter             = 3         // NETCONFA_RP_FILTER
	allLinks          LinkIndex = 1<<32 - 1 // NETCONFA_IFINDEX_ALL
)

// linkSettings are sysctls under net.ipv4.conf.
type linkSettings struct {
	forwards bool
	filter   reversePathFilter
}

// dumpLinkSettings returns the settings of each link, and of allLinks.
func (s *netlinkSocket) dumpLinkSettings() (map[LinkIndex]linkSettings, error) {
	all := make(map[LinkIndex]linkSettings)
	selector := []byte{unix.AF_INET, 0, 0, 0}
	err := s.dump(unix.RTM_GETNETCONF, selector, func(payload []byte) {
		var link LinkIndex
		var settings linkSettings
		for kind, value := range attributes(skipPadded(payload, netconfHeaderLen)) {
			if len(value) != 4 {
				continue
			}
			switch number := native.Uint32(value); kind {
			case netconfLink:
				link = LinkIndex(number)
			case netconfForwarding:
				settings.forwards = number != 0
			case netconfRPFilter:
				settings.filter = reversePathFilter(number)
			}
		}
		all[link] = settings
	})
	return all, err
}
