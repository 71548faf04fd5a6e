package kernel

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// Label is an MPLS label.
type Label uint32

// LabelRange is the labels from First up to End. The zero value has none.
type LabelRange struct{ First, End Label }

// raiseSetting writes one of net.mpls, unless it is high enough.
func raiseSetting(name string, least int) error {
	path := "/proc/sys/net/mpls/" + name
	text, err := os.ReadFile(path)
	if value, _ := strconv.Atoi(strings.TrimSpace(string(text))); err != nil || value >= least {
		return err
	}
	return os.WriteFile(path, []byte(strconv.Itoa(least)), 0)
}

// EnableMPLS makes room for some labels. It fails if the kernel has no MPLS.
func EnableMPLS(labels LabelRange) error { return raiseSetting("platform_labels", int(labels.End)) }

// AcceptMPLS lets labelled packets in by a link.
func AcceptMPLS(link string) error { return raiseSetting("conf/"+link+"/input", 1) }

// pushedLabel finds the label of an IPv4 route.
func pushedLabel(payload []byte) Label {
	for kind, value := range attributes(payload[unix.SizeofRtMsg:]) {
		if kind == unix.RTA_ENCAP && len(value) >= 8 {
			return Label(binary.BigEndian.Uint32(value[4:]) >> 12)
		}
	}
	return 0
}

func (t *Tunnels) readSwaps() error {
	if t.swaps = make(map[Label]Exit); t.labels == (LabelRange{}) {
		return nil
	}
	routes, err := t.handle.RouteList(nil, netlink.FAMILY_MPLS)
	for _, r := range routes {
		via, hasVia := r.Via.(*netlink.Via)
		if r.MPLSDst == nil || Label(*r.MPLSDst) < t.labels.First || Label(*r.MPLSDst) >= t.labels.End || r.Protocol != unix.RTPROT_OSPF || !hasVia {
			continue
		}
		exit := Exit{Link: LinkIndex(r.LinkIndex), Gateway: ipv4Of(via.Addr)}
		if swap, swaps := r.NewDst.(*netlink.MPLSDestination); swaps && len(swap.Labels) > 0 {
			exit.Label = Label(swap.Labels[0])
		}
		t.swaps[Label(*r.MPLSDst)] = exit
	}
	return err
}

func (t *Tunnels) syncSwaps(wanted map[Label]Exit) (err error) {
	for label, exit := range wanted {
		if t.swaps[label] == exit {
			continue
		}
		route := &netlink.Route{
			MPLSDst: new(int(label)), LinkIndex: int(exit.Link), Via: &netlink.Via{AddrFamily: unix.AF_INET, Addr: exit.Gateway.AsSlice()}, Protocol: unix.RTPROT_OSPF,
		}
		if exit.Label != 0 {
			route.NewDst = &netlink.MPLSDestination{Labels: []int{int(exit.Label)}}
		}
		put := t.handle.RouteAdd // which leaves another owner's label alone
		if _, ours := t.swaps[label]; ours {
			put = t.handle.RouteReplace
		}
		if putErr := put(route); putErr != nil {
			err = errors.Join(err, fmt.Errorf("adding label %d: %w", label, putErr))
		} else {
			t.swaps[label] = exit
		}
	}
	for label := range t.swaps {
		if _, kept := wanted[label]; !kept {
			err = errors.Join(err, unlessGone(t.handle.RouteDel(&netlink.Route{MPLSDst: new(int(label)), Protocol: unix.RTPROT_OSPF, Type: unix.RTN_UNICAST})))
			delete(t.swaps, label)
		}
	}
	return err
}
