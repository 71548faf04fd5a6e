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
	known     bool         // installed is up to date
	ranges    []LabelRange // those that were read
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

// read learns our routes in the ranges. Those that we have outside them stay ours until they are deleted.
func (l *labelRoutes) read(ranges []LabelRange, owners tunnelOwners) error {
	if l.known && slices.Equal(l.ranges, ranges) {
		return nil
	}
	protocols := owners.protocols()
	dump := func() (map[Label]labelRoute, error) {
		found := make(map[Label]labelRoute)
		err := l.socket.dumpLabelRoutes(func(route *labelMessage) {
			_, wasOurs := l.installed[route.label]
			if slices.Contains(protocols, route.protocol) && (wasOurs || anyContains(ranges, route.label)) {
				found[route.label] = route.contents()
			}
		})
		return found, err
	}
	found, err := retryDump(dump)
	if err != nil {
		return fmt.Errorf("listing labels: %w", err)
	}
	l.installed = found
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
func (l *labelRoutes) sync(wanted []CrossConnect, links tunnelLinks, options *Options, failures map[int]error) error {
	inPlace := make(map[Label]bool, len(l.installed))
	for i := range wanted {
		label, hops := wanted[i].Label, wanted[i].NextHops
		if label == 0 {
			continue
		}
		if len(hops) == 0 {
			hops = []NextHop{{Link: links.localLink(options.VRF)}}
		}
		route := labelMessage{label: label, protocol: options.protocol(), hops: links.existingHops(hops)}
		if err := l.install(&route); err != nil {
			failures[i] = fmt.Errorf("adding label %d: %w", label, err)
			l.invalidate()
			continue
		}
		inPlace[label] = true
	}

	var firstErr error
	for label, installed := range l.installed {
		if inPlace[label] {
			continue
		}
		route := labelMessage{label: label, protocol: installed.protocol}
		err := ignoreGone(l.socket.request(unix.RTM_DELROUTE, 0, route.encode()))
		if err == nil {
			delete(l.installed, label)
		} else if firstErr == nil {
			firstErr = fmt.Errorf("deleting label %d: %w", label, err)
			l.invalidate()
		}
	}
	return firstErr
}

func (l *labelRoutes) install(route *labelMessage) error {
	if len(route.hops) == 0 {
		return unix.ENODEV
	}
	wanted := route.contents()
	installed, exists := l.installed[route.label]
	if installed == wanted {
		return nil
	}
	err := l.socket.request(unix.RTM_NEWROUTE, addOrReplace(exists), route.encode())
	if errors.Is(err, unix.EEXIST) {
		return errors.New("another program has it; give the two different ranges of labels")
	}
	if err != nil {
		return err
	}
	l.installed[route.label] = wanted
	return nil
}
