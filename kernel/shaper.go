package kernel

import (
	"errors"
	"fmt"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// shaper is the HTB qdisc that enforces the reservations on one link; see tc-htb(8). Its root
// class has the link's rate. Under the root are a class for routing protocols, one for each tunnel,
// and a default class. Each is guaranteed its own rate, and may borrow up to the link's.
//
// All rates are in bit/s.
type shaper struct {
	link        LinkIndex
	rate        uint64 // zero if the qdisc was left by an earlier run
	defaultRate uint64
	classes     map[classifier]htbClass // those of the tunnels
}

// htbClass is the HTB class of a tunnel.
type htbClass struct {
	id   classID
	rate uint64
}

// controlRate is the rate guaranteed to routing protocols: 1% of the link's.
func (s *shaper) controlRate() uint64 {
	return s.rate / 100
}

// syncShapers gives each shaped link a qdisc with a class for each of its tunnels, and removes our
// qdisc from all other links.
func (t *Tunnels) syncShapers(wanted []Crossing, shaped map[LinkIndex]uint64, resync bool) error {
	if resync {
		t.readShapers()
	}

	// A qdisc is rebuilt if the link's rate has changed, because that is every class's ceiling.
	// So is that of an earlier run, because its classes are not known.
	var errs []error
	for link, s := range t.shapers {
		if s.rate != 0 && s.rate == shaped[link] {
			continue
		}
		err := t.handle.QdiscDel(s.qdisc())
		errs = append(errs, ignoreGone(err))
		delete(t.shapers, link)
	}

	for link, rate := range shaped {
		if err := t.shapeLink(link, rate, reservationsOn(link, wanted)); err != nil {
			errs = append(errs, fmt.Errorf("queueing on link %d: %w", link, err))
		}
	}
	return errors.Join(errs...)
}

// readShapers learns which links have our qdisc. It does not read the classes.
func (t *Tunnels) readShapers() {
	qdiscs, err := t.handle.QdiscList(nil)
	found := make(map[LinkIndex]bool)
	for _, qdisc := range qdiscs {
		if qdisc.Attrs().Handle != qdiscHandle {
			continue
		}
		link := LinkIndex(qdisc.Attrs().LinkIndex)
		found[link] = true
		if t.shapers[link] == nil {
			t.shapers[link] = &shaper{link: link}
		}
	}

	if err != nil {
		return // a partial list does not show that a qdisc is gone
	}
	for link := range t.shapers {
		if !found[link] {
			delete(t.shapers, link)
		}
	}
}

// reservationsOn returns the bandwidth that is reserved on a link for each classifier. Tunnels
// whose packets look alike as they leave share a class, so their rates are added up.
func reservationsOn(link LinkIndex, crossings []Crossing) map[classifier]uint64 {
	reservations := make(map[classifier]uint64)
	for _, crossing := range crossings {
		if crossing.Link == link {
			reservations[classifierOf(crossing)] += crossing.Rate
		}
	}
	return reservations
}

// shapeLink brings the classes of one link in line, and first adds the qdisc if there is none.
func (t *Tunnels) shapeLink(link LinkIndex, rate uint64, reservations map[classifier]uint64) error {
	var fixedErr error
	s := t.shapers[link]
	if s == nil {
		s = &shaper{link: link, rate: rate, classes: make(map[classifier]htbClass)}
		if err := s.addQdisc(t.handle); err != nil {
			return err
		}
		t.shapers[link] = s
		fixedErr = s.addFixedClasses(t.handle)
	}

	installErr := s.installClasses(t.handle, reservations)
	deleteErr := s.deleteUnusedClasses(t.handle, reservations)
	defaultErr := s.updateDefaultClass(t.handle)
	return errors.Join(fixedErr, installErr, deleteErr, defaultErr)
}

// addQdisc replaces the kernel's default qdisc. It fails if the operator has configured another.
func (s *shaper) addQdisc(handle *netlink.Handle) error {
	err := handle.QdiscAdd(s.qdisc())
	if errors.Is(err, unix.EEXIST) {
		return errors.New("it has a qdisc of the operator's, which stays")
	}
	return err
}

// addFixedClasses adds the root class, and the class and filter of routing protocols.
func (s *shaper) addFixedClasses(handle *netlink.Handle) error {
	rootErr := handle.ClassAdd(s.class(rootClass, s.rate))
	controlErr := handle.ClassAdd(s.class(controlClass, s.controlRate()))
	filterErr := handle.FilterAdd(s.controlFilter())
	return errors.Join(rootErr, controlErr, filterErr)
}

// installClasses adds a class and a filter for each new reservation, and changes the rate of the
// classes whose reservation has changed.
func (s *shaper) installClasses(handle *netlink.Handle, reservations map[classifier]uint64) error {
	used := make(map[classID]bool)
	for _, class := range s.classes {
		used[class.id] = true
	}

	var errs []error
	for traffic, rate := range reservations {
		class, exists := s.classes[traffic]
		switch {
		case !exists:
			class.id = traffic.firstClassID()
			for used[class.id] {
				class.id++
			}
			used[class.id] = true
			classErr := handle.ClassAdd(s.class(class.id, rate))
			filterErr := handle.FilterAdd(s.tunnelFilter(class.id, traffic))
			errs = append(errs, classErr, filterErr)
		case class.rate != rate:
			err := handle.ClassReplace(s.class(class.id, rate))
			errs = append(errs, err)
		}
		class.rate = rate
		s.classes[traffic] = class
	}
	return errors.Join(errs...)
}

// deleteUnusedClasses deletes the classes that have no reservation any more.
func (s *shaper) deleteUnusedClasses(handle *netlink.Handle, reservations map[classifier]uint64) error {
	var errs []error
	for traffic, class := range s.classes {
		if _, reserved := reservations[traffic]; reserved {
			continue
		}
		// The filter goes first, because HTB does not delete a class that a filter selects.
		// A request with no selector and no handle deletes every filter of its priority.
		filter := &netlink.U32{FilterAttrs: s.tunnelFilter(class.id, traffic).FilterAttrs}
		filterErr := handle.FilterDel(filter)
		classErr := handle.ClassDel(s.class(class.id, 0))
		errs = append(errs, filterErr, classErr)
		delete(s.classes, traffic)
	}
	return errors.Join(errs...)
}

// updateDefaultClass gives the default class the rate that the other classes leave. It adds the
// class if that does not exist.
func (s *shaper) updateDefaultClass(handle *netlink.Handle) error {
	rate := s.unreservedRate()
	if rate == s.defaultRate {
		return nil
	}
	s.defaultRate = rate
	return handle.ClassReplace(s.class(defaultClass, rate))
}

// unreservedRate is at least 1, so that it differs from the defaultRate of a new shaper.
func (s *shaper) unreservedRate() uint64 {
	reserved := s.controlRate()
	for _, class := range s.classes {
		reserved += class.rate
	}
	if reserved >= s.rate {
		return 1
	}
	return s.rate - reserved
}
