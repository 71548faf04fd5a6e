package kernel

import (
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sys/unix"
)

// labelRoutes keeps our MPLS routes, which are the incoming label map of RFC 3031.
type labelRoutes struct {
	socket *netlinkSocket

	// What is known of the kernel.
	installed map[Label]labelRoute
	foreign   map[Label]Protocol // other owners' routes in the ranges
	known     bool               // installed is up to date
	ranges    []LabelRange       // those that were read
	enabled   mplsSettings
}

// labelRoute is what a label route does, and whose it is.
type labelRoute struct {
	protocol Protocol
	hops     string // as appendLabelHops encodes them
}

// mplsSettings stands for the sysctls under net.mpls.
type mplsSettings struct {
	endLabel Label // platform_labels is at least this
	input    map[LinkIndex]bool
}

func (l *labelRoutes) invalidate() {
	l.known = false
	l.enabled = mplsSettings{}
}

// read learns the routes in the ranges. Those that we have outside them stay ours until they are deleted.
func (l *labelRoutes) read(ranges []LabelRange, owners tunnelOwners) error {
	if l.known && slices.Equal(l.ranges, ranges) {
		return nil
	}
	foreign := make(map[Label]Protocol)
	dump := func() (map[Label]labelRoute, error) {
		clear(foreign)
		ours := make(map[Label]labelRoute, len(l.installed))
		err := l.socket.dumpLabelRoutes(func(route *labelMessage) {
			_, wasOurs := l.installed[route.label]
			switch {
			case !wasOurs && !anyContains(ranges, route.label):
			case owners.haveProtocol(route.protocol):
				ours[route.label] = route.contents()
			default:
				foreign[route.label] = route.protocol
			}
		})
		return ours, err
	}
	ours, err := retryDump(dump)
	if err != nil {
		return fmt.Errorf("listing labels: %w", err)
	}
	l.installed = ours
	l.foreign = foreign
	l.known = true
	l.ranges = ranges
	return nil
}

// enable raises the sysctls that the wanted state needs.
func (l *labelRoutes) enable(wanted *TunnelSet, links tunnelLinks, vrf VRF) error {
	if len(wanted.MPLSLinks) == 0 {
		return nil
	}
	for _, labels := range wanted.Labels {
		if labels.End <= l.enabled.endLabel {
			continue
		}
		if err := EnableMPLS(labels); err != nil {
			return fmt.Errorf("making room for labels: %w", err)
		}
		l.enabled.endLabel = labels.End
	}

	inputs := slices.Clone(wanted.MPLSLinks)
	if slices.ContainsFunc(wanted.CrossConnects, func(c CrossConnect) bool { return len(c.NextHops) == 0 }) {
		inputs = append(inputs, links.localLink(vrf)) // there may be more labels under the one that is popped
	}
	return l.enableInput(inputs, links)
}

func (l *labelRoutes) enableInput(inputs []LinkIndex, links tunnelLinks) error {
	if l.enabled.input == nil {
		l.enabled.input = make(map[LinkIndex]bool)
	}
	var errs []error
	for _, index := range inputs {
		link, exists := links[index]
		if !exists || l.enabled.input[index] {
			continue
		}
		if err := AcceptMPLS(link.name); err != nil {
			errs = append(errs, fmt.Errorf("accepting labels on %s: %w", link.name, err))
			continue
		}
		l.enabled.input[index] = true
	}
	return errors.Join(errs...)
}

// sync adds or replaces the routes of the labelled cross-connects, and then deletes all others. It
// notes in failures the cross-connects that it cannot install, and returns any other error.
func (l *labelRoutes) sync(wanted []CrossConnect, paths *labelPaths, protocol Protocol, failures map[int]error) error {
	if err := l.write(wanted, paths.bestHops, protocol, failures); err != nil {
		for i := range wanted {
			if wanted[i].Label != 0 {
				failures[i] = err
			}
		}
		return err
	}

	inPlace := make(map[Label]bool, len(l.installed))
	for i := range wanted {
		if failures[i] == nil {
			inPlace[wanted[i].Label] = true
		}
	}
	return l.deleteAllBut(inPlace)
}

// labelChange is a request to install the route of the cross-connect with an index.
type labelChange struct {
	index int
	route labelRoute
}

// write adds or replaces the routes that are not installed with the next hops that hopsOf chooses. It
// notes in failures those that it cannot install, and returns an error if the outcome is unknown.
func (l *labelRoutes) write(
	wanted []CrossConnect, hopsOf func(*CrossConnect) []NextHop, protocol Protocol, failures map[int]error,
) error {
	fail := func(index int, err error) {
		failures[index] = fmt.Errorf("adding label %d: %w", wanted[index].Label, err)
	}
	requests := batch[labelChange]{socket: l.socket, onResult: func(change labelChange, err error) {
		if err != nil {
			fail(change.index, err)
			l.invalidate()
			return
		}
		l.installed[wanted[change.index].Label] = change.route
	}}

	for i := range wanted {
		if wanted[i].Label == 0 {
			continue
		}
		hops := hopsOf(&wanted[i])
		hops = hops[:min(len(hops), maxLabelHops(hops))]
		route := labelMessage{label: wanted[i].Label, protocol: protocol, hops: hops}
		installed, exists := l.installed[route.label]
		if exists && route.equals(installed) {
			continue
		}
		if err := l.checkWritable(&route); err != nil {
			fail(i, err)
			continue
		}
		change := labelChange{index: i, route: route.contents()}
		if err := requests.addLabel(unix.RTM_NEWROUTE, addOrReplace(exists), &route, change); err != nil {
			return l.unknownOutcome(err)
		}
	}
	return l.unknownOutcome(requests.flush())
}

// checkWritable spares the kernel a request that it is known to refuse.
func (l *labelRoutes) checkWritable(route *labelMessage) error {
	if owner, isTaken := l.foreign[route.label]; isTaken {
		return fmt.Errorf("another program has it, with protocol %d; give the two different ranges of labels", owner)
	}
	if len(route.hops) == 0 {
		return unix.ENODEV
	}
	return nil
}

// deleteAllBut deletes our other routes, and returns the first error.
func (l *labelRoutes) deleteAllBut(kept map[Label]bool) error {
	var refusal error
	requests := batch[Label]{socket: l.socket, onResult: func(label Label, err error) {
		if ignoreGone(err) == nil {
			delete(l.installed, label)
		} else if refusal == nil {
			refusal = fmt.Errorf("deleting label %d: %w", label, err)
			l.invalidate()
		}
	}}
	for label, installed := range l.installed {
		if kept[label] {
			continue
		}
		route := labelMessage{label: label, protocol: installed.protocol}
		if err := requests.addLabel(unix.RTM_DELROUTE, 0, &route, label); err != nil {
			return l.unknownOutcome(err)
		}
	}
	err := l.unknownOutcome(requests.flush())
	return errors.Join(refusal, err)
}

// unknownOutcome handles the error of a batch, if it is not nil.
func (l *labelRoutes) unknownOutcome(err error) error {
	if err == nil {
		return nil
	}
	l.invalidate()
	return fmt.Errorf("changing labels: %w", err)
}
