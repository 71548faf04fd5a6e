package kernel

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"golang.org/x/sys/unix"
)

// shapers gives each shaped link a qdisc with a class for each of its tunnels, and removes our qdisc
// from all other links. plan decides what to do, and advance does it in steps.
type shapers struct {
	socket *netlinkSocket
	handle tcHandle // of our qdiscs
	links  map[LinkIndex]*shaper

	qdiscsRead bool
	readErr    error
}

func newShapers(socket *netlinkSocket, vrf VRF) shapers {
	return shapers{socket: socket, handle: qdiscHandleOf(vrf), links: make(map[LinkIndex]*shaper)}
}

// invalidate makes the next plan read a link's queues. It reports whether they concern us.
func (all *shapers) invalidate(link LinkIndex) bool {
	s := all.links[link]
	if s == nil {
		return false
	}
	all.qdiscsRead = false
	s.needsRead = true
	return true
}

func (all *shapers) invalidateAll() {
	all.qdiscsRead = false
	for _, s := range all.links {
		s.needsRead = true
	}
}

func (all *shapers) plan(wanted *TunnelSet) {
	for link, s := range all.links {
		if s.err != nil {
			all.invalidate(link)
		}
	}
	if !all.qdiscsRead {
		all.readErr = all.readQdiscs()
		all.qdiscsRead = all.readErr == nil
	}

	for link := range wanted.Shaped {
		all.track(link)
	}
	for link, s := range all.links {
		s.plan(wanted.Shaped[link], wanted.reservationsOn(link))
		if !s.hasQdisc && wanted.Shaped[link] == 0 {
			delete(all.links, link)
		}
	}
}

// track gives a link a shaper, unless it has one.
func (all *shapers) track(link LinkIndex) {
	if all.links[link] == nil {
		all.links[link] = &shaper{socket: all.socket, link: link, qdisc: all.handle}
	}
}

// readQdiscs learns which links have our qdisc.
func (all *shapers) readQdiscs() error {
	found, err := retryDump(func() (map[LinkIndex]bool, error) {
		links := make(map[LinkIndex]bool)
		err := all.socket.dumpTC(unix.RTM_GETQDISC, tcMessage{}, func(qdisc tcMessage) {
			if qdisc.handle == all.handle && qdisc.parent == rootParent && qdisc.kind == htbKind {
				links[qdisc.link] = true
			}
		})
		return links, err
	})
	if err != nil && !errors.Is(err, unix.EOPNOTSUPP) { // a kernel without traffic control has none
		return fmt.Errorf("listing qdiscs: %w", err)
	}

	for link := range found {
		all.track(link)
	}
	for link, s := range all.links {
		s.hasQdisc = found[link]
	}
	return nil
}

// reservationsOn returns the bandwidth that is reserved on a link for each classifier. Tunnels
// whose packets look alike as they leave share a class, so their rates are added up.
func (s *TunnelSet) reservationsOn(link LinkIndex) map[classifier]uint64 {
	reservations := make(map[classifier]uint64)
	for i := range s.CrossConnects {
		c := &s.CrossConnects[i]
		var counted []classifier
		for _, hop := range c.NextHops {
			if hop.Link != link {
				continue
			}
			// Without a reservation, a class serves only to keep packets out of that of a wider match.
			traffic := classifierOf(c, hop)
			needsClass := c.Rate > 0 || traffic.match != Match{}
			if needsClass && !slices.Contains(counted, traffic) {
				reservations[traffic] += c.Rate
				counted = append(counted, traffic)
			}
		}
	}
	return reservations
}

// advance carries out the plan until a deadline, or all of it if that is zero.
func (all *shapers) advance(deadline time.Time) {
	for all.hasWork() {
		for _, s := range all.links {
			s.step()
		}
		if !deadline.IsZero() && time.Now().After(deadline) {
			return
		}
	}
}

func (all *shapers) hasWork() bool {
	for _, s := range all.links {
		if len(s.pending) > 0 {
			return true
		}
	}
	return false
}

// err returns the first failure on each link since the last plan.
func (all *shapers) err() error {
	errs := []error{all.readErr}
	for _, link := range slices.Sorted(maps.Keys(all.links)) {
		if err := all.links[link].err; err != nil {
			errs = append(errs, fmt.Errorf("queueing on link %d: %w", link, err))
		}
	}
	return errors.Join(errs...)
}
