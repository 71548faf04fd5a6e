package kernel

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// LabelRange is the labels from First up to but not including End. The zero value is empty.
type LabelRange struct{ First, End Label }

func (r LabelRange) contains(label Label) bool {
	return label >= r.First && label < r.End
}

// EnableMPLS makes the kernel's label table large enough for the given labels. It fails if the
// kernel has no MPLS.
func EnableMPLS(labels LabelRange) error {
	return raiseMPLSSysctl("platform_labels", int(labels.End))
}

// AcceptMPLS makes the kernel accept labelled packets that arrive on a link.
func AcceptMPLS(link string) error {
	return raiseMPLSSysctl("conf/"+link+"/input", 1)
}

// raiseMPLSSysctl sets a sysctl under net.mpls to minimum, unless it is at least that already.
func raiseMPLSSysctl(name string, minimum int) error {
	path := "/proc/sys/net/mpls/" + name
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	current, _ := strconv.Atoi(strings.TrimSpace(string(text))) // what is not a number counts as 0
	if current >= minimum {
		return nil
	}
	return os.WriteFile(path, []byte(strconv.Itoa(minimum)), 0)
}

// outermostLabel returns the top of a label stack, or zero if the stack is empty.
func outermostLabel(stack []int) Label {
	if len(stack) == 0 {
		return 0
	}
	return Label(stack[0])
}

// readLabelRoutes learns which MPLS routes of ours are installed. They are the incoming label map
// of RFC 3031.
//
// A kernel without MPLS is no error. It answers with the routes of its other address families,
// which the library drops.
func (t *Tunnels) readLabelRoutes() error {
	t.labelRoutes = make(map[Label]Exit)
	if t.labels == (LabelRange{}) {
		return nil
	}
	routes, err := t.handle.RouteList(nil, nl.FAMILY_MPLS)
	if err != nil {
		return err
	}
	for _, route := range routes {
		via, hasVia := route.Via.(*netlink.Via)
		if route.MPLSDst == nil || route.Protocol != unix.RTPROT_OSPF || !hasVia {
			continue
		}
		label := Label(*route.MPLSDst)
		if !t.labels.contains(label) {
			continue
		}
		exit := Exit{Link: LinkIndex(route.LinkIndex), Gateway: addrOf(via.Addr)}
		if outgoing, swaps := route.NewDst.(*netlink.MPLSDestination); swaps {
			exit.Label = outermostLabel(outgoing.Labels)
		}
		t.labelRoutes[label] = exit
	}
	return nil
}

// syncLabelRoutes adds or replaces the wanted MPLS routes that differ, and then deletes the others.
func (t *Tunnels) syncLabelRoutes(wanted map[Label]Exit) error {
	var errs []error
	for label, exit := range wanted {
		if t.labelRoutes[label] == exit {
			continue
		}
		if err := t.installLabelRoute(label, exit); err != nil {
			errs = append(errs, fmt.Errorf("adding label %d: %w", label, err))
			continue
		}
		t.labelRoutes[label] = exit
	}

	for label := range t.labelRoutes {
		if _, isWanted := wanted[label]; isWanted {
			continue
		}
		// The kernel refuses an MPLS request of any type but unicast, even to delete.
		route := &netlink.Route{MPLSDst: new(int(label)), Protocol: unix.RTPROT_OSPF, Type: unix.RTN_UNICAST}
		err := t.handle.RouteDel(route)
		errs = append(errs, ignoreGone(err))
		delete(t.labelRoutes, label)
	}
	return errors.Join(errs...)
}

// installLabelRoute replaces the route of a label if that is ours, and otherwise adds one. Adding
// fails if another program has the label.
func (t *Tunnels) installLabelRoute(label Label, exit Exit) error {
	route := exit.labelRoute(label)
	if _, ours := t.labelRoutes[label]; ours {
		return t.handle.RouteReplace(route)
	}
	return t.handle.RouteAdd(route)
}

// labelRoute returns the MPLS route that sends packets with an incoming label to the exit. It
// swaps the label for the exit's or, if the exit has none, pops it.
func (e Exit) labelRoute(incoming Label) *netlink.Route {
	route := &netlink.Route{
		MPLSDst:   new(int(incoming)),
		LinkIndex: int(e.Link),
		Via:       &netlink.Via{AddrFamily: unix.AF_INET, Addr: e.Gateway.AsSlice()},
		Protocol:  unix.RTPROT_OSPF,
	}
	if e.Label != 0 {
		route.NewDst = &netlink.MPLSDestination{Labels: []int{int(e.Label)}}
	}
	return route
}
