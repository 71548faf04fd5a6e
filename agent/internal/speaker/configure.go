package speaker

import (
	"maps"
	"slices"
	"time"

	"ospfte/ospf"
)

// Configure opens and closes sockets as config needs, and hands it to the Router.
// Links whose sockets cannot be opened are left out and returned. Only one
// goroutine may call it.
//
// Opening and closing sockets is slow, so it happens outside the Router's goroutine.
func (s *Speaker) Configure(config ospf.Config, sockets Sockets) (failed map[ospf.LinkID]error, err error) {
	s.closeOutdatedPorts(sockets)
	before := s.open
	after, failed := s.portsFor(config.Interfaces, sockets)
	s.open = after
	config.Interfaces = slices.DeleteFunc(slices.Clone(config.Interfaces), func(i ospf.Interface) bool {
		return needsPort(i) && after[i.Link] == nil
	})

	both := make(portSet) // an interface that is removed sends a last Hello
	maps.Copy(both, before)
	maps.Copy(both, after)
	err = s.Do(func(router *ospf.Router, now time.Time) {
		s.usePorts(both)
		router.Configure(config, now)
		s.usePorts(after)
	})

	if len(after) == 0 { // the process may be about to end
		before.closeAllBut(after)
	} else {
		go before.closeAllBut(after)
	}
	return failed, err
}

func needsPort(i ospf.Interface) bool { return !i.Passive && i.Network != ospf.Virtual }

// closeOutdatedPorts closes the ports that must be opened anew, because the link has a
// new incarnation or the prioritisation has changed. They are closed first, since
// closing leaves the multicast groups that their successors must be in.
func (s *Speaker) closeOutdatedPorts(sockets Sockets) {
	current := maps.Clone(s.open)
	maps.DeleteFunc(current, func(link ospf.LinkID, p *port) bool {
		incarnation, stays := sockets.Incarnations[link]
		return stays && (incarnation != p.incarnation || sockets.Prioritisation != p.prioritisation)
	})
	if len(current) == len(s.open) {
		return
	}
	_ = s.Do(func(*ospf.Router, time.Time) { s.usePorts(current) })
	s.open.closeAllBut(current)
	s.open = current
}

// portsFor returns the ports that some interfaces need, and opens those that are not open yet.
func (s *Speaker) portsFor(interfaces []ospf.Interface, sockets Sockets) (portSet, map[ospf.LinkID]error) {
	ports := make(portSet)
	failed := make(map[ospf.LinkID]error)
	for _, i := range interfaces {
		if !needsPort(i) || ports[i.Link] != nil || failed[i.Link] != nil {
			continue
		}
		if p := s.open[i.Link]; p != nil {
			ports[i.Link] = p
			continue
		}
		p, err := s.openPort(i.Link, i.Name, sockets)
		if err != nil {
			failed[i.Link] = err
			continue
		}
		ports[i.Link] = p
	}
	return ports, failed
}

func (ports portSet) closeAllBut(kept portSet) {
	for link, p := range ports {
		if kept[link] != p {
			p.close()
		}
	}
}

// usePorts has Run serve these ports and no others.
func (s *Speaker) usePorts(ports portSet) {
	for _, sock := range s.sockets {
		if p := ports[sock.link]; p == nil || !slices.Contains(p.sockets, sock) {
			s.stopPolling(sock)
		}
	}
	for _, p := range ports {
		for _, sock := range p.sockets {
			if s.sockets[sock.raw] == nil {
				s.startPolling(sock)
			}
		}
	}
	s.ports = ports
}

func (s *Speaker) startPolling(sock *socket) {
	s.sockets[sock.raw] = sock
	if err := s.poller.Add(sock.raw); err != nil {
		sock.log.Error().Msg("cannot receive: epoll will take no more sockets")
	}
}

func (s *Speaker) stopPolling(sock *socket) {
	s.poller.Remove(sock.raw)
	delete(s.sockets, sock.raw)
	isThis := func(other *socket) bool { return other == sock }
	s.readable[sock.priority] = slices.DeleteFunc(s.readable[sock.priority], isThis)
}
