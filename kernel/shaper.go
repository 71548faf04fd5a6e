package kernel

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"
)

// shaper is the HTB qdisc that enforces the reservations on one link; see tc-htb(8). Its root
// class has the link's rate. Under the root are a class for routing protocols, one for each tunnel,
// and a default class. Each is guaranteed its own rate, and may borrow up to the link's.
//
// All rates are in bit/s.
type shaper struct {
	socket *netlinkSocket
	link   LinkIndex
	qdisc  tcHandle

	rate         uint64 // zero if the qdisc was left by an earlier run
	reservations map[classifier]uint64
	pending      []classifier // those whose class or filter is still to be changed
	err          error        // the first failure since the last plan

	// Where each tunnel's class and filter belong.
	queues   map[classifier]tunnelQueue
	classIDs numberPool[classID]
	places   filterPlaces

	// What the kernel has accepted.
	hasQdisc  bool
	needsRead bool
	classes   map[classID]htbRates
	filters   map[u32Position]u32Entry
}

// tunnelQueue is the HTB class of a tunnel, and the position of its filter.
type tunnelQueue struct {
	class  classID
	filter u32Position
	hash   hashKey // of the filter's table
}

// plan brings the qdisc and its fixed classes in line, and lists the tunnels that step must see to.
// With a rate of zero it removes the qdisc.
func (s *shaper) plan(rate uint64, reservations map[classifier]uint64) {
	s.pending = nil
	s.reservations = reservations
	s.err = s.syncQdisc(rate)
	if s.err != nil || rate == 0 {
		return
	}
	s.err = s.syncFixedClasses()
	if s.err != nil {
		return
	}

	// step takes them from the end, so the classes that go free their IDs first.
	for traffic, reserved := range reservations {
		queue, assigned := s.queues[traffic]
		_, hasFilter := s.filters[queue.filter]
		if !assigned || !hasFilter || !s.hasHashTable(queue) || s.classes[queue.class] != s.rates(reserved) {
			s.pending = append(s.pending, traffic)
		}
	}
	for traffic := range s.queues {
		if _, isReserved := reservations[traffic]; !isReserved {
			s.pending = append(s.pending, traffic)
		}
	}
}

// syncQdisc rebuilds the qdisc if the link's rate has changed, because that is every class's ceiling.
// It does the same if the qdisc is an earlier run's, or has anything that we did not put there.
func (s *shaper) syncQdisc(rate uint64) error {
	keep := s.hasQdisc && rate != 0 && rate == s.rate
	if keep && s.needsRead {
		onlyOurs, err := retryDump(s.read)
		if err != nil {
			return err
		}
		keep = onlyOurs
	}
	s.needsRead = false
	if keep {
		return nil
	}

	s.rate = 0
	qdisc := tcMessage{link: s.link, handle: s.qdisc, parent: rootParent}
	if s.hasQdisc {
		if err := ignoreGone(s.socket.request(unix.RTM_DELQDISC, 0, qdisc.encode())); err != nil {
			return fmt.Errorf("deleting our qdisc: %w", err)
		}
		s.hasQdisc = false
	}
	if rate == 0 {
		return nil
	}

	// This replaces the kernel's default qdisc, but no other.
	qdisc.kind = htbKind
	qdisc.options = htbQdiscOptions()
	err := s.socket.request(unix.RTM_NEWQDISC, unix.NLM_F_CREATE|unix.NLM_F_EXCL, qdisc.encode())
	if errors.Is(err, unix.EEXIST) {
		return errors.New("it has a qdisc of the operator's, which stays")
	}
	if err != nil {
		return err
	}
	s.startEmpty(rate)
	return nil
}

// startEmpty records a qdisc that has just been added.
func (s *shaper) startEmpty(rate uint64) {
	s.hasQdisc = true
	s.rate = rate
	s.queues = make(map[classifier]tunnelQueue)
	s.classIDs = numberPool[classID]{next: firstTunnelClass, last: lastTunnelClass}
	s.places = make(filterPlaces)
	s.classes = make(map[classID]htbRates)
	s.filters = make(map[u32Position]u32Entry)
}

// read learns the classes and filters. It reports whether we can mend them by adding what is missing
// and by changing rates.
func (s *shaper) read() (onlyOurs bool, err error) {
	onlyOurs = true
	classes := make(map[classID]htbRates)
	selector := tcMessage{link: s.link, parent: s.qdisc}
	classesErr := s.socket.dumpTC(unix.RTM_GETTCLASS, selector, func(class tcMessage) {
		id := classID(class.handle)
		if class.handle != s.classHandle(id) {
			return // it belongs to a qdisc that the operator has put under one of our classes
		}
		_, known := s.classes[id]
		onlyOurs = onlyOurs && known && class.parent == s.parentOf(id)
		classes[id] = parseHTBRates(class.options)
	})

	filters := make(map[u32Position]u32Entry)
	filtersErr := s.socket.dumpTC(unix.RTM_GETTFILTER, selector, func(filter tcMessage) {
		at, entry, ours := parseU32(filter)
		if ours && at.handle() == 0 {
			return
		}
		onlyOurs = onlyOurs && ours && s.filters[at] == entry
		filters[at] = entry
	})
	if err := errors.Join(classesErr, filtersErr); err != nil {
		return false, fmt.Errorf("listing classes and filters: %w", err)
	}
	s.classes = classes
	s.filters = filters
	return onlyOurs, nil
}

// syncFixedClasses gives routing protocols 1% of the link, and the default class what is not reserved.
func (s *shaper) syncFixedClasses() error {
	controlRate := s.rate / 100
	reserved := controlRate
	for _, rate := range s.reservations {
		reserved += rate
	}
	if err := s.setClass(rootClass, s.rate); err != nil {
		return err
	}
	if err := s.setClass(controlClass, controlRate); err != nil {
		return err
	}
	if err := s.setClass(defaultClass, s.rate-min(reserved, s.rate)); err != nil {
		return err
	}
	return s.addFilter(u32Position{node: controlNode}, classFilter(s.classHandle(controlClass), controlKey))
}

// step sees to one pending tunnel, if there is one.
func (s *shaper) step() {
	last := len(s.pending) - 1
	if last < 0 {
		return
	}
	traffic := s.pending[last]
	s.pending = s.pending[:last]

	var err error
	if rate, isReserved := s.reservations[traffic]; isReserved {
		err = s.installQueue(traffic, rate)
	} else {
		err = s.deleteQueue(traffic)
	}
	if s.err == nil {
		s.err = err
	}
}

func (s *shaper) installQueue(traffic classifier, rate uint64) error {
	queue, err := s.assignQueue(traffic)
	if err != nil {
		return err
	}
	if err := s.setClass(queue.class, rate); err != nil {
		return err
	}
	if err := s.addFilter(queue.hashTable(), u32Entry{divisor: u32Buckets}); err != nil {
		return err
	}
	if err := s.addFilter(queue.hashLink(), linkFilter(queue.filter.table, queue.hash)); err != nil {
		return err
	}
	return s.addFilter(queue.filter, classFilter(s.classHandle(queue.class), traffic.keys()...))
}

func (s *shaper) assignQueue(traffic classifier) (tunnelQueue, error) {
	if queue, assigned := s.queues[traffic]; assigned {
		return queue, nil
	}
	class, found := s.classIDs.take()
	if !found {
		return tunnelQueue{}, fmt.Errorf("only %d tunnels can have a class", s.classIDs.taken)
	}
	filter, hash, err := s.places.take(traffic)
	if err != nil {
		s.classIDs.release(class)
		return tunnelQueue{}, err
	}
	s.queues[traffic] = tunnelQueue{class: class, filter: filter, hash: hash}
	return s.queues[traffic], nil
}

// deleteQueue leaves the hash table for later filters.
func (s *shaper) deleteQueue(traffic classifier) error {
	// The filter goes first, because HTB does not delete a class that a filter selects.
	queue := s.queues[traffic]
	if _, installed := s.filters[queue.filter]; installed {
		filter := s.filterMessage(queue.filter)
		if err := ignoreGone(s.socket.request(unix.RTM_DELTFILTER, 0, filter.encode())); err != nil {
			return fmt.Errorf("deleting a filter: %w", err)
		}
		delete(s.filters, queue.filter)
	}
	class := tcMessage{link: s.link, handle: s.classHandle(queue.class)}
	if err := ignoreGone(s.socket.request(unix.RTM_DELTCLASS, 0, class.encode())); err != nil {
		return fmt.Errorf("deleting a class: %w", err)
	}

	delete(s.classes, queue.class)
	delete(s.queues, traffic)
	s.classIDs.release(queue.class)
	s.places.release(queue.filter)
	return nil
}

// setClass adds a class, or changes its rate.
func (s *shaper) setClass(id classID, rate uint64) error {
	rates := s.rates(rate)
	if s.classes[id] == rates {
		return nil
	}
	class := tcMessage{link: s.link, handle: s.classHandle(id), kind: htbKind, options: rates.options()}
	if id != rootClass {
		class.parent = s.parentOf(id)
	}
	if err := s.socket.request(unix.RTM_NEWTCLASS, unix.NLM_F_CREATE, class.encode()); err != nil {
		return fmt.Errorf("adding a class: %w", err)
	}
	s.classes[id] = rates
	return nil
}

// addFilter adds a filter or a hash table, unless it is there.
func (s *shaper) addFilter(at u32Position, entry u32Entry) error {
	if _, installed := s.filters[at]; installed {
		return nil
	}
	filter := s.filterMessage(at)
	filter.options = entry.options(at)
	if err := s.socket.request(unix.RTM_NEWTFILTER, unix.NLM_F_CREATE|unix.NLM_F_EXCL, filter.encode()); err != nil {
		return fmt.Errorf("adding a filter: %w", err)
	}
	s.filters[at] = entry
	return nil
}

func (s *shaper) filterMessage(at u32Position) tcMessage {
	return tcMessage{link: s.link, handle: at.handle(), parent: s.qdisc, info: at.info(), kind: u32Kind}
}

func (s *shaper) rates(rate uint64) htbRates {
	return newHTBRates(rate, s.rate)
}

func (s *shaper) classHandle(id classID) tcHandle {
	return s.qdisc | tcHandle(id)
}

func (s *shaper) parentOf(id classID) tcHandle {
	if id == rootClass {
		return rootParent
	}
	return s.classHandle(rootClass)
}

// hasHashTable reports whether packets reach the table of a tunnel's filter. The kernel deletes no
// table that has a link.
func (s *shaper) hasHashTable(queue tunnelQueue) bool {
	_, linked := s.filters[queue.hashLink()]
	return linked
}

func (q tunnelQueue) hashTable() u32Position {
	return u32Position{labelled: q.filter.labelled, table: q.filter.table}
}

// hashLink returns the position, in the root table, of the link to the filter's table.
func (q tunnelQueue) hashLink() u32Position {
	return u32Position{labelled: q.filter.labelled, node: u32Node(q.filter.table)}
}
