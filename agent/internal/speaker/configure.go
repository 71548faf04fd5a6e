package speaker

import (
	"maps"
	"slices"
	"time"

	"ospfte/ospf"
)

// Configure opens and closes sockets as config needs, and hands it to the
// Router. A link gets new sockets when its incarnation or the style changes. Links whose
// sockets cannot be opened are left out and returned. Only one goroutine may
// call it.
func (s *Speaker) Configure(config ospf.Config, sockets Sockets) (failed map[ospf.LinkID]error, err error) {
	// These go first, because in closing they leave groups that their successors must be in.
	before, after := maps.Clone(s.open), make(map[ospf.LinkID]*port)
	maps.DeleteFunc(before, func(link ospf.LinkID, p *port) bool {
		incarnation, stays := sockets.Incarnations[link]
		return stays && (incarnation != p.incarnation || sockets.Style != p.style)
	})
	if len(before) < len(s.open) {
		_ = s.Do(func(*ospf.Router, time.Time) { s.usePorts(before) })
		closeAllBut(s.open, before)
	}
	failed = make(map[ospf.LinkID]error)
	config.Interfaces = slices.DeleteFunc(slices.Clone(config.Interfaces), func(i ospf.Interface) bool {
		if i.Passive || i.Network == ospf.Virtual || after[i.Link] != nil {
			return false
		}
		p := before[i.Link]
		if p == nil {
			if p, failed[i.Link] = s.openPort(i.Link, i.Name, sockets); p == nil {
				return true
			}
			delete(failed, i.Link)
		}
		after[i.Link] = p
		return false
	})
	s.open = after

	both := make(map[ospf.LinkID]*port) // the old ones have a last Hello to send
	maps.Copy(both, before)
	maps.Copy(both, after)
	err = s.Do(func(router *ospf.Router, now time.Time) {
		s.usePorts(both)
		router.Configure(config, now)
		s.usePorts(after)
	})
	if len(after) == 0 { // the process may be about to end
		closeAllBut(before, after)
	} else {
		go closeAllBut(before, after)
	}
	return failed, err
}

func closeAllBut(ports, kept map[ospf.LinkID]*port) {
	for link, p := range ports {
		if kept[link] != p {
			p.close()
		}
	}
}

// usePorts has Run serve these ports and no others.
func (s *Speaker) usePorts(ports map[ospf.LinkID]*port) {
	for socket, l := range s.lanes {
		if p := ports[l.link]; p == nil || !slices.Contains(p.lanes, l) {
			s.poller.Remove(socket)
			delete(s.lanes, socket)
			s.lines[l.priority] = slices.DeleteFunc(s.lines[l.priority], func(waiting *lane) bool { return waiting == l })
		}
	}
	for _, p := range ports {
		for _, l := range p.lanes {
			if s.lanes[l.socket] != nil {
				continue
			}
			if s.lanes[l.socket] = l; s.poller.Add(l.socket) != nil {
				l.log.Error().Msg("cannot receive: epoll will take no more sockets")
			}
		}
	}
	s.ports = ports
}

// LinkDrops counts the packets of a link that were lost outside the Router.
type LinkDrops struct {
	ReceiveBuffer uint64 // the kernel had no room for them
	SendQueue     uint64 // the link was blocked
	SendError     uint64 // the kernel refused them
}

// Drops must be called from within Do.
func (s *Speaker) Drops(link ospf.LinkID) (drops LinkDrops) {
	if p := s.ports[link]; p != nil {
		for _, l := range p.lanes {
			drops.ReceiveBuffer += uint64(l.socket.Overruns())
			drops.SendQueue += l.overflows
			drops.SendError += l.failures
		}
	}
	return drops
}
