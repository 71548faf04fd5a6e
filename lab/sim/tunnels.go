package sim

import (
	"maps"
	"slices"
	"time"

	"ospfte/agent/plan"
	"ospfte/agent/tunnel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/te/rsvp"
)

// Signalling is a Router's RSVP. It takes effect at Start.
type Signalling struct {
	Head    tunnel.Config
	Labels  bool
	Tunnels map[string]tunnel.Tunnel

	// While the router runs.
	RSVP    *rsvp.Router
	HeadEnd *tunnel.Head
	view    *plan.View
}

// SetTunnel adds or changes a tunnel.
func (r *Router) SetTunnel(t tunnel.Tunnel) {
	if r.Signalling.Tunnels[t.Name] = t; r.Running() {
		r.Signalling.HeadEnd.Set(t, r.network.now)
		r.Wake()
	}
}

// DeleteTunnel removes one.
func (r *Router) DeleteTunnel(name string) {
	if delete(r.Signalling.Tunnels, name); r.Running() {
		r.Signalling.HeadEnd.Delete(name, r.network.now)
		r.Wake()
	}
}

func (r *Router) bootSignalling() {
	s := r.Signalling
	s.RSVP, s.view, s.Head.ID = rsvp.New(r.network.Random.Uint64()), nil, inet.Addr(r.ID)
	s.HeadEnd = tunnel.New(s.RSVP)
	s.HeadEnd.Configure(s.Head)
	for _, name := range slices.Sorted(maps.Keys(s.Tunnels)) {
		s.HeadEnd.Set(s.Tunnels[name], r.network.now)
	}
}

// signal does what the agent's signaller does.
func (r *Router) signal() {
	s, now := r.Signalling, r.network.now
	if view := r.Planner.View(); view != s.view {
		config := rsvp.Config{ID: inet.Addr(r.ID), Admission: s.Head.Admission, Refresh: 30 * time.Second, MaxLSPs: 10_000, Links: make(map[ospf.LinkID]rsvp.Link)}
		if s.Labels {
			config.FirstLabel = 16
		}
		for _, port := range r.Ports {
			if !port.Down {
				config.Links[port.Link] = rsvp.Link{Capacity: port.Bandwidth}
			}
		}
		config.Links, s.view = tunnel.Links(view, config.Links), view
		s.RSVP.Configure(config, now)
		s.HeadEnd.SetView(view, now)
	}
	s.RSVP.Advance(now)
	r.wakeBy(s.HeadEnd.Advance(now))
	r.wakeBy(s.RSVP.Advance(now))
	if s.HeadEnd.TakeChanges(); s.RSVP.TakeChanged() && !s.Head.EventDependent {
		for link, ledger := range s.RSVP.Ledgers() {
			r.Planner.Reserve(link, rsvp.HeldByPriority(ledger, &s.Head.Admission))
		}
		r.wakeBy(r.Planner.Deadline(now))
	}
	for _, d := range s.RSVP.TakeDatagrams() {
		if from := r.Ports[d.To.Link-1]; from.usable() {
			if to := from.peerAt(d.To.Address); to != nil {
				r.network.carry(func() { to.deliverRSVP(d) })
			}
		}
	}
}

func (p *Port) deliverRSVP(d rsvp.Datagram) {
	if r := p.Router; r.Running() && !p.Down && r.Signalling != nil {
		r.Signalling.RSVP.Receive(p.Link, d.From, d.Payload, r.network.now)
		r.Wake()
	}
}
