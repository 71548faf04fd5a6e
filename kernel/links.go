package kernel

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"time"
	"unsafe"

	"github.com/vishvananda/netlink"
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
	Up        bool // enabled, and with carrier
	Loopback  bool
	Addresses []Address
	// Incarnation changes when WatchLinks suspects that the link has been away
	// and come back. Its sockets have then lost their multicast groups.
	Incarnation uint32
}

// Address is an IPv4 address of a link.
type Address struct {
	Local     netip.Addr
	Subnet    netip.Prefix // the peer's, if the address has a peer
	Secondary bool         // the link has an earlier address in the same subnet
	HostScope bool         // meaningless beyond this machine, like 127.0.0.1
}

// Links returns the links of the network namespace.
func Links() (links []Link, err error) {
	for range dumpAttempts {
		if links, err = dumpLinks(); !errors.Is(err, netlink.ErrDumpInterrupted) {
			break
		}
	}
	return links, err
}

func dumpLinks() ([]Link, error) {
	found, err := netlink.LinkList()
	if err != nil {
		return nil, fmt.Errorf("listing links: %w", err)
	}
	addresses, err := netlink.AddrList(nil, netlink.FAMILY_V4)
	if err != nil {
		return nil, fmt.Errorf("listing addresses: %w", err)
	}
	byLink := make(map[int][]Address)
	for _, a := range addresses {
		subnet := a.IPNet
		if a.Peer != nil {
			subnet = a.Peer
		}
		length, _ := subnet.Mask.Size()
		byLink[a.LinkIndex] = append(byLink[a.LinkIndex], Address{
			Local: addrOf(a.IP), Subnet: netip.PrefixFrom(addrOf(subnet.IP), length).Masked(),
			Secondary: a.Flags&unix.IFA_F_SECONDARY != 0, HostScope: a.Scope == unix.RT_SCOPE_HOST,
		})
	}
	links := make([]Link, len(found))
	for i, link := range found {
		attrs := link.Attrs()
		links[i] = Link{
			Index: LinkIndex(attrs.Index), Name: attrs.Name, MTU: attrs.MTU, Addresses: byLink[attrs.Index],
			Up: isUp(attrs.RawFlags), Loopback: attrs.RawFlags&unix.IFF_LOOPBACK != 0,
		}
	}
	return links, nil
}

// isUp goes by IFF_LOWER_UP, since IFF_RUNNING can trail the carrier by a second.
func isUp(flags uint32) bool {
	const up = unix.IFF_UP | unix.IFF_LOWER_UP
	return flags&(up|unix.IFF_DORMANT) == up
}

// linkOf returns the link that a notification is of and whether it is up, or zero.
func linkOf(message netlinkMessage) (link LinkIndex, up bool) {
	if message.kind != unix.RTM_NEWLINK && message.kind != unix.RTM_DELLINK ||
		len(message.payload) < unix.SizeofIfInfomsg || message.payload[0] != unix.AF_UNSPEC { // bridges tell of their ports
		return 0, false
	}
	return LinkIndex(native.Uint32(message.payload[4:])), message.kind == unix.RTM_NEWLINK && isUp(native.Uint32(message.payload[8:]))
}

// WatchLinks calls changed with all links, at once and after every change,
// until ctx ends. It reads the whole state each time, so no lost notification
// can mislead it.
func WatchLinks(ctx context.Context, changed func([]Link)) error {
	socket, err := openNetlink(unix.NETLINK_ROUTE, nil, unix.RTNLGRP_LINK, unix.RTNLGRP_IPV4_IFADDR)
	if err != nil {
		return err
	}
	bell := newNotifier()
	group, ctx := errgroup.WithContext(ctx)
	var departures departures
	group.Go(func() error {
		return socket.listen(ctx, func(message netlinkMessage) {
			departures.note(message)
			bell.notify()
		})
	})
	group.Go(func() error {
		for ctx.Err() == nil {
			var retry <-chan time.Time
			switch links, err := Links(); {
			case errors.Is(err, netlink.ErrDumpInterrupted):
				retry = time.After(100 * time.Millisecond)
			case err != nil:
				return err
			default:
				departures.stamp(links)
				changed(links)
			}
			select {
			case <-bell:
			case <-retry:
			case <-ctx.Done():
			}
		}
		return nil
	})
	return group.Wait()
}

// departures counts how often each link that we know has been deleted.
type departures struct {
	mutex  sync.Mutex
	counts map[LinkIndex]uint32
}

func (d *departures) note(message netlinkMessage) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	link, _ := linkOf(message)
	for index := range d.counts {
		if message.kind == unix.NLMSG_OVERRUN || message.kind == unix.RTM_DELLINK && link == index {
			d.counts[index]++
		}
	}
}

func (d *departures) stamp(links []Link) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	counts := make(map[LinkIndex]uint32, len(links))
	for i := range links {
		links[i].Incarnation = d.counts[links[i].Index]
		counts[links[i].Index] = links[i].Incarnation
	}
	d.counts = counts
}

// Megabits is a link speed in Mbit/s.
type Megabits uint32

// LinkSpeed asks a link's driver for its speed. It returns 0 if that is unknown.
func LinkSpeed(name string) Megabits {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0
	}
	defer func() { _ = unix.Close(fd) }()
	settings := struct { // struct ethtool_cmd
		command   uint32
		_         [8]byte
		speedLow  uint16
		_         [14]byte
		speedHigh uint16
		_         [14]byte
	}{command: unix.ETHTOOL_GSET}
	request := struct { // struct ifreq
		name [unix.IFNAMSIZ]byte
		data unsafe.Pointer
		_    [24]byte
	}{data: unsafe.Pointer(&settings)}
	copy(request.name[:unix.IFNAMSIZ-1], name)
	_, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&request)))
	speed := Megabits(settings.speedHigh)<<16 | Megabits(settings.speedLow)
	if errno != 0 || speed == 1<<32-1 || speed == 1<<16-1 {
		return 0
	}
	return speed
}
