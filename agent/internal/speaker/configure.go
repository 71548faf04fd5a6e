package speaker

import (
	"maps"
	"slices"
	"sync"
	"time"

	"ospfte/ospf"
)

// Configure opens and closes sockets as config needs, and hands it to the
// Router. A link gets new sockets when its incarnation or the style changes. Links whose
// sockets cannot be opened are left out and returned. Only one goroutine may
// call it.
func (s *Speaker) Configure(config ospf.Config, sockets Sockets) (failed map[ospf.LinkID]error, err error) {
	before, after := maps.Clone(s.open), make(map[ospf.LinkID]*port)
	for link, p := range before {
		// First, because in closing it leaves groups that its successor must be in.
		if incarnation, stays := sockets.Incarnations[link]; stays && (incarnation != p.incarnation || sockets.Style != p.style) {
			p.close()
			delete(before, link)
		}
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
		s.ports = both
		router.Configure(config, now)
		s.ports = after
	})
	var closing sync.WaitGroup
	for link, p := range before {
		if after[link] == nil {
			closing.Go(p.close)
		}
	}
	if len(after) == 0 { // the process may be about to end
		closing.Wait()
	}
	return failed, err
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
			drops.SendQueue += l.overflows.Load()
			drops.SendError += l.failures.Load()
		}
	}
	return drops
}
