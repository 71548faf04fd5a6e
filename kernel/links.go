package kernel

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"
)

// LinkIndex is an interface index.
type LinkIndex uint32

// Link is a network interface.
type Link struct {
	Index     LinkIndex
	Name      string
	MTU       int
	Up        bool // administratively up, and with carrier
	Loopback  bool
	Addresses []Address
	// Incarnation changes when WatchLinks finds that the link may have been deleted and created
	// again with the same index. Its sockets have then lost their multicast groups.
	Incarnation uint32

	PointToPoint bool      // it has IFF_POINTOPOINT, like tun, WireGuard, GRE and PPP
	IPOnly       bool      // it drops labelled packets, like tun and WireGuard
	PortOf       LinkIndex // the bridge, bond or the like that takes all it receives, or zero
	Parent       LinkIndex // of a macvlan or ipvlan: the link whose network it shares

	VRF      string // the name of the VRF that it is in, or that it is the device of; empty for the default VRF
	VRFTable Table  // of a VRF's device: the VRF's routing table. Zero for any other link
}

// Address is an IPv4 address of a link.
type Address struct {
	Local     netip.Addr
	Subnet    netip.Prefix // the peer's, if the address has a peer
	Peer      netip.Addr   // the zero Addr if it has none
	Secondary bool         // the link has an earlier address in the same subnet
	HostScope bool         // valid only inside this machine, like 127.0.0.1
}

// Links returns the links of the network namespace.
func Links() ([]Link, error) {
	return retryDump(dumpLinks)
}

func dumpLinks() ([]Link, error) {
	found, err := netlink.LinkList()
	if err != nil {
		return nil, fmt.Errorf("listing links: %w", err)
	}
	addresses, err := dumpAddresses()
	if err != nil {
		return nil, fmt.Errorf("listing addresses: %w", err)
	}

	byIndex := make(map[int]netlink.Link, len(found))
	for _, link := range found {
		byIndex[link.Attrs().Index] = link
	}
	links := make([]Link, len(found))
	for i, link := range found {
		attrs := link.Attrs()
		index := LinkIndex(attrs.Index)
		links[i] = Link{
			Index:     index,
			Name:      attrs.Name,
			MTU:       attrs.MTU,
			Up:        isUp(attrs.RawFlags),
			Loopback:  attrs.RawFlags&unix.IFF_LOOPBACK != 0,
			Addresses: addresses[index],

			PointToPoint: attrs.RawFlags&unix.IFF_POINTOPOINT != 0,
			IPOnly:       carriesOnlyIP(link),
			PortOf:       portOf(link, byIndex),
			Parent:       parentOf(link),

			VRF:      vrfOf(link, byIndex),
			VRFTable: vrfTableOf(link),
		}
	}
	return links, nil
}

// carriesOnlyIP reports whether a link has no way to mark a packet as labelled. The kernel accepts label
// routes over it all the same.
func carriesOnlyIP(link netlink.Link) bool {
	switch link := link.(type) {
	case *netlink.Wireguard, *netlink.Vti, *netlink.Xfrmi:
		return true
	case *netlink.Tuntap:
		return link.Mode == netlink.TUNTAP_MODE_TUN
	case *netlink.Iptun:
		return link.Proto == unix.IPPROTO_IPIP // and not "mode any"
	}
	return false
}

// portOf returns a link's master, unless that is a VRF, whose members still route for themselves.
func portOf(link netlink.Link, byIndex map[int]netlink.Link) LinkIndex {
	master := link.Attrs().MasterIndex
	if vrfTableOf(byIndex[master]) != 0 {
		return 0
	}
	return LinkIndex(master)
}

// vrfOf follows a link's masters up to a VRF, so the port of a bridge or a bond is where its master is.
func vrfOf(link netlink.Link, byIndex map[int]netlink.Link) string {
	const maxNesting = 8 // the kernel's MAX_NEST_DEV
	for range maxNesting {
		if vrfTableOf(link) != 0 {
			return link.Attrs().Name
		}
		link = byIndex[link.Attrs().MasterIndex]
		if link == nil {
			break
		}
	}
	return ""
}

// vrfTableOf returns zero unless the link is the device of a VRF.
func vrfTableOf(link netlink.Link) Table {
	if device, isVRF := link.(*netlink.Vrf); isVRF {
		return Table(device.Table)
	}
	return 0
}

// parentOf returns the link under a macvlan or an ipvlan, if that is in this namespace. A VLAN has a
// parent too, but is a network of its own.
func parentOf(link netlink.Link) LinkIndex {
	sharesNetwork := slices.Contains([]string{"macvlan", "macvtap", "ipvlan", "ipvtap"}, link.Type())
	inOtherNamespace := link.Attrs().NetNsID >= 0
	if !sharesNetwork || inOtherNamespace {
		return 0
	}
	return LinkIndex(link.Attrs().ParentIndex)
}

// dumpAddresses returns the IPv4 addresses of each link.
func dumpAddresses() (map[LinkIndex][]Address, error) {
	found, err := netlink.AddrList(nil, netlink.FAMILY_V4)
	if err != nil {
		return nil, err
	}
	addresses := make(map[LinkIndex][]Address)
	for _, address := range found {
		subnet := address.IPNet
		var peer netip.Addr
		if address.Peer != nil {
			subnet = address.Peer
			peer = addrOf(address.Peer.IP)
		}
		link := LinkIndex(address.LinkIndex)
		addresses[link] = append(addresses[link], Address{
			Local:     addrOf(address.IP),
			Subnet:    prefixOf(subnet).Masked(),
			Peer:      peer,
			Secondary: address.Flags&unix.IFA_F_SECONDARY != 0,
			HostScope: address.Scope == unix.RT_SCOPE_HOST,
		})
	}
	return addresses, nil
}

// isUp reports whether a link with these flags can carry packets. It uses IFF_LOWER_UP, because
// IFF_RUNNING can follow the carrier up to a second late.
func isUp(flags uint32) bool {
	enabled := flags&unix.IFF_UP != 0
	hasCarrier := flags&unix.IFF_LOWER_UP != 0
	dormant := flags&unix.IFF_DORMANT != 0
	return enabled && hasCarrier && !dormant
}

// linkState returns the link that a notification is about, and whether it is up. The link is zero
// if the notification is about something else.
func (m netlinkMessage) linkState() (link LinkIndex, up bool) {
	isLinkMessage := m.kind == unix.RTM_NEWLINK || m.kind == unix.RTM_DELLINK
	if !isLinkMessage || len(m.payload) < unix.SizeofIfInfomsg {
		return 0, false
	}
	info := nl.DeserializeIfInfomsg(m.payload)
	if info.Family != unix.AF_UNSPEC {
		return 0, false // with AF_BRIDGE, the message is about a bridge port and not the link itself
	}
	return LinkIndex(info.Index), m.kind == unix.RTM_NEWLINK && isUp(info.Flags)
}

// WatchLinks calls changed with all links, at once and after every change, until ctx ends. It reads
// all links each time, so a lost notification does no harm.
func WatchLinks(ctx context.Context, changed func([]Link)) error {
	socket, err := openNetlink(unix.NETLINK_ROUTE, nil, unix.RTNLGRP_LINK, unix.RTNLGRP_IPV4_IFADDR)
	if err != nil {
		return err
	}

	var deletions deletionCounter
	pending := newNotifier()
	tasks, ctx := errgroup.WithContext(ctx)
	tasks.Go(func() error {
		return socket.listen(ctx, func(message netlinkMessage) {
			deletions.handleNotification(message)
			pending.notify()
		})
	})
	tasks.Go(func() error {
		return reportLinks(ctx, pending, func(links []Link) {
			deletions.setIncarnations(links)
			changed(links)
		})
	})
	return tasks.Wait()
}

// reportLinks passes all links to report, at once and then after each wake-up from pending, until
// ctx ends.
func reportLinks(ctx context.Context, pending notifier, report func([]Link)) error {
	const retryDelay = 100 * time.Millisecond
	for ctx.Err() == nil {
		var retry <-chan time.Time
		links, err := Links()
		switch {
		case errors.Is(err, netlink.ErrDumpInterrupted):
			retry = time.After(retryDelay)
		case err != nil:
			return err
		default:
			report(links)
		}

		select {
		case <-pending:
		case <-retry:
		case <-ctx.Done():
		}
	}
	return nil
}

// deletionCounter counts how often each known link has been deleted. Two dumps alone would not show
// a link that was deleted and came back between them, as when it is moved to another namespace.
type deletionCounter struct {
	mutex  sync.Mutex
	counts map[LinkIndex]uint32 // for the links of the last dump
}

func (d *deletionCounter) handleNotification(message netlinkMessage) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	switch message.kind {
	case unix.RTM_DELLINK:
		link, _ := message.linkState()
		if _, known := d.counts[link]; known {
			d.counts[link]++
		}
	case unix.NLMSG_OVERRUN:
		// Notifications were lost, so any link may have been deleted.
		for link := range d.counts {
			d.counts[link]++
		}
	}
}

// setIncarnations sets the Incarnation of each link to its count, and forgets all other links.
func (d *deletionCounter) setIncarnations(links []Link) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	counts := make(map[LinkIndex]uint32, len(links))
	for i, link := range links {
		count := d.counts[link.Index]
		links[i].Incarnation = count
		counts[link.Index] = count
	}
	d.counts = counts
}
