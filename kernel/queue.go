package kernel

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// Our HTB is known by its handle. Under one root it has a class for routing
// protocols, one for each tunnel, and one for the rest.
const (
	queueMajor = 0x05bf

	rootClass, controlClass, restClass, firstTunnelClass = 1, 2, 3, 4
)

// lane is the packets of a tunnel as they leave: with a label, or else plain.
type lane struct {
	label Label
	match Match
}

// firstNumber has narrower matches tried first.
func (l lane) firstNumber() uint16 {
	const perBreadth = 256
	if l.label != 0 {
		return firstTunnelClass + perBreadth*breadths
	}
	return firstTunnelClass + perBreadth*uint16(l.match.breadth())
}

type laneClass struct {
	number uint16 // also the priority of its filter
	rate   uint64
}

type queue struct {
	link     LinkIndex
	rate     uint64
	restRate uint64
	lanes    map[lane]laneClass
}

func (t *Tunnels) syncQueues(wanted []Crossing, shaped map[LinkIndex]uint64, doubt bool) (err error) {
	if doubt {
		roots, listErr := t.handle.QdiscList(nil)
		ours := make(map[LinkIndex]bool)
		for _, root := range roots {
			if link := LinkIndex(root.Attrs().LinkIndex); root.Attrs().Handle == netlink.MakeHandle(queueMajor, 0) {
				if ours[link] = true; t.queues[link] == nil {
					t.queues[link] = &queue{link: link} // an earlier run's, to be made anew
				}
			}
		}
		for link := range t.queues {
			if listErr == nil && !ours[link] {
				delete(t.queues, link)
			}
		}
	}
	for link, q := range t.queues {
		if shaped[link] != q.rate || q.rate == 0 {
			err = errors.Join(err, unlessGone(t.handle.QdiscDel(q.root())))
			delete(t.queues, link)
		}
	}
	for link, rate := range shaped {
		lanes := make(map[lane]uint64)
		for _, c := range wanted {
			if l := (lane{label: c.Exit.Label}); c.Link == link {
				if l.label == 0 {
					l.match = c.Match
				}
				lanes[l] += c.Rate
			}
		}
		if linkErr := t.shape(link, rate, lanes); linkErr != nil {
			err = errors.Join(err, fmt.Errorf("queueing on link %d: %w", link, linkErr))
		}
	}
	return err
}

func (q *queue) root() *netlink.Htb {
	root := netlink.NewHtb(netlink.QdiscAttrs{LinkIndex: int(q.link), Handle: netlink.MakeHandle(queueMajor, 0), Parent: netlink.HANDLE_ROOT})
	root.Defcls = restClass
	return root
}

func (q *queue) class(number uint16, rate uint64) *netlink.HtbClass {
	attrs := netlink.ClassAttrs{LinkIndex: int(q.link), Handle: netlink.MakeHandle(queueMajor, number), Parent: netlink.MakeHandle(queueMajor, rootClass)}
	if number == rootClass {
		attrs.Parent = netlink.MakeHandle(queueMajor, 0)
	}
	const leastRate, burstsASecond = 8000, 100
	burst := func(rate uint64) uint32 { return uint32(min(rate/8/burstsASecond, 1<<24)) + 1600 }
	return netlink.NewHtbClass(attrs, netlink.HtbClassAttrs{Rate: max(rate, leastRate), Ceil: q.rate, Buffer: burst(rate), Cbuffer: burst(q.rate), Quantum: 1514})
}

func (q *queue) filter(number uint16, l lane, more ...netlink.TcU32Key) *netlink.U32 {
	attrs := netlink.FilterAttrs{LinkIndex: int(q.link), Parent: netlink.MakeHandle(queueMajor, 0), Priority: number, Protocol: unix.ETH_P_IP}
	word := func(b []byte) uint32 { return binary.BigEndian.Uint32(b) }
	keys := more
	if l.label != 0 {
		attrs.Protocol, keys = unix.ETH_P_MPLS_UC, []netlink.TcU32Key{{Mask: 0xfffff000, Val: uint32(l.label) << 12}}
	} else if l.match != (Match{}) {
		source, destination := ipNet(l.match.Source), ipNet(l.match.Destination)
		keys = []netlink.TcU32Key{{Off: 12, Mask: word(source.Mask), Val: word(source.IP)}, {Off: 16, Mask: word(destination.Mask), Val: word(destination.IP)}}
		if l.match.DSCP != Plain {
			keys = append(keys, netlink.TcU32Key{Mask: 0xfc << 16, Val: uint32(l.match.DSCP) << 18})
		}
	}
	selector := &netlink.TcU32Sel{Flags: netlink.TC_U32_TERMINAL, Keys: slices.Clip(keys)}
	return &netlink.U32{FilterAttrs: attrs, ClassId: netlink.MakeHandle(queueMajor, number), Sel: selector}
}

func (t *Tunnels) shape(link LinkIndex, rate uint64, lanes map[lane]uint64) (err error) {
	q, control := t.queues[link], rate/100
	if q == nil {
		q = &queue{link: link, rate: rate, lanes: make(map[lane]laneClass)}
		// Adding takes the place of the kernel's default qdisc, but of no other.
		if err := t.handle.QdiscAdd(q.root()); errors.Is(err, unix.EEXIST) {
			return errors.New("it has a qdisc of the operator's, which stays")
		} else if err != nil {
			return err
		}
		const networkControl = 0xc0 << 16 // CS6 and above
		t.queues[link], err = q, errors.Join(t.handle.ClassAdd(q.class(rootClass, rate)), t.handle.ClassAdd(q.class(controlClass, control)),
			t.handle.FilterAdd(q.filter(controlClass, lane{}, netlink.TcU32Key{Mask: networkControl, Val: networkControl})))
	}
	used, reserved := make(map[uint16]bool), control
	for _, class := range q.lanes {
		used[class.number] = true
	}
	for l, laneRate := range lanes {
		class, known := q.lanes[l]
		number := l.firstNumber()
		for !known && used[number] {
			number++
		}
		if reserved += laneRate; !known {
			class.number, used[number] = number, true
			err = errors.Join(err, t.handle.ClassAdd(q.class(number, laneRate)), t.handle.FilterAdd(q.filter(number, l)))
		} else if class.rate != laneRate {
			err = errors.Join(err, t.handle.ClassReplace(q.class(class.number, laneRate)))
		}
		q.lanes[l] = laneClass{class.number, laneRate}
	}
	for l, class := range q.lanes {
		if _, kept := lanes[l]; !kept {
			err = errors.Join(err, t.handle.FilterDel(&netlink.U32{FilterAttrs: q.filter(class.number, l).FilterAttrs}), t.handle.ClassDel(q.class(class.number, 0)))
			delete(q.lanes, l)
		}
	}
	if rest := max(rate-min(reserved, rate), 1); rest != q.restRate {
		q.restRate, err = rest, errors.Join(err, t.handle.ClassReplace(q.class(restClass, rest)))
	}
	return err
}
