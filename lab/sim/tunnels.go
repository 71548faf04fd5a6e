package sim

import (
	"errors"
	"maps"
	"slices"
	"time"

	"ospfte/agent/pce"
	"ospfte/agent/plan"
	"ospfte/agent/tunnel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/pcc"
	"ospfte/pcc/pcep"
	"ospfte/te/rsvp"
)

// The RSVP settings of every simulated router.
const (
	rsvpRefresh = 30 * time.Second
	maxLSPs     = 10_000
	firstLabel  = 16
)

// ErrNoPath is why a tunnel fails when its PCE replies with NO-PATH.
var ErrNoPath = errors.New("the PCE has no path")

// Signalling is a Router's RSVP and tunnel head end. It takes effect at Start.
type Signalling struct {
	Head    tunnel.Config
	Labels  bool // the router has MPLS
	Tunnels map[string]tunnel.Tunnel
	PCC     PCC

	// While the router runs.
	RSVP    *rsvp.Router
	HeadEnd *tunnel.Head
	view    *plan.View // the last that they were given
}

// PCC says where a head end sends its path requests. The PCEP session is not simulated, so
// Faults do not apply. A change takes effect at the next request.
type PCC struct {
	// PCE computes each path on its own TED, at the time of the request. If it is nil or does
	// not run, the request fails with pcc.ErrNoPCE.
	PCE      *Router
	Delay    time.Duration // from a request to its reply or failure
	Fallback bool          // compute locally if the PCE is unreachable or sends a PCErr

	Requests int // how many the head end has made
}

// SetTunnel adds or changes a tunnel.
func (r *Router) SetTunnel(t tunnel.Tunnel) {
	r.Signalling.Tunnels[t.Name] = t
	if r.Running() {
		r.Signalling.HeadEnd.Set(t, r.network.now)
		r.Wake()
	}
}

// DeleteTunnel removes a tunnel.
func (r *Router) DeleteTunnel(name string) {
	delete(r.Signalling.Tunnels, name)
	if r.Running() {
		r.Signalling.HeadEnd.Delete(name, r.network.now)
		r.Wake()
	}
}

// bootSignalling starts RSVP and the head end, with the tunnels but no state of an earlier run.
func (r *Router) bootSignalling() {
	s := r.Signalling
	s.view = nil
	s.Head.ID = inet.Addr(r.ID)
	s.RSVP = rsvp.New(r.network.Random.Uint64())
	s.HeadEnd = tunnel.New(s.RSVP)
	s.HeadEnd.Configure(s.Head)
	for _, name := range slices.Sorted(maps.Keys(s.Tunnels)) {
		s.HeadEnd.Set(s.Tunnels[name], r.network.now)
	}
}

// signal does what one pass of the agent's signaller loop does.
func (r *Router) signal() {
	s := r.Signalling
	now := r.network.now
	if view := r.Planner.View(); view != s.view {
		s.view = view
		s.RSVP.Configure(r.rsvpConfig(view), now)
		s.HeadEnd.SetView(view, now)
	}

	// RSVP advances twice: first for the events that the head end takes, and then for the
	// retransmission timers of what the head end has sent.
	s.RSVP.Advance(now)
	r.wakeBy(s.HeadEnd.Advance(now))
	r.wakeBy(s.RSVP.Advance(now))
	s.HeadEnd.TakeChanges() // the agent only logs them

	changed := s.RSVP.TakeChanged()
	if changed && !s.Head.EventDependent {
		r.advertiseReservations()
	}
	for _, datagram := range s.RSVP.TakeDatagrams() {
		r.sendRSVP(datagram)
	}
	for _, request := range s.HeadEnd.TakeQuestions() {
		r.requestPath(request)
	}
}

func (r *Router) rsvpConfig(view *plan.View) rsvp.Config {
	links := make(map[ospf.LinkID]rsvp.Link)
	for _, port := range r.Ports {
		if !port.Down {
			links[port.Link] = rsvp.Link{Capacity: port.Bandwidth}
		}
	}
	config := rsvp.Config{
		ID:        inet.Addr(r.ID),
		Links:     tunnel.Links(view, links),
		Admission: r.Signalling.Head.Admission,
		Refresh:   rsvpRefresh,
		MaxLSPs:   maxLSPs,
	}
	if r.Signalling.Labels {
		config.FirstLabel = firstLabel
	}
	return config
}

// advertiseReservations tells the Planner what RSVP has reserved on each link.
func (r *Router) advertiseReservations() {
	s := r.Signalling
	for link, reserved := range s.RSVP.Ledgers() {
		r.Planner.Reserve(link, rsvp.HeldByPriority(reserved, &s.Head.Admission))
	}
	r.wakeBy(r.Planner.Deadline(r.network.now))
}

func (r *Router) sendRSVP(datagram rsvp.Datagram) {
	from := r.Ports[datagram.To.Link-1]
	if !from.usable() {
		return
	}
	if to := from.peerAt(datagram.To.Address); to != nil {
		r.network.carry(func() { to.deliverRSVP(datagram) })
	}
}

func (p *Port) deliverRSVP(datagram rsvp.Datagram) {
	r := p.Router
	if r.Running() && !p.Down && r.Signalling != nil {
		r.Signalling.RSVP.Receive(p.Link, datagram.From, datagram.Payload, r.network.now)
		r.Wake()
	}
}

// requestPath has the PCE compute a path, and gives the head end the reply after the delay.
func (r *Router) requestPath(request tunnel.Question) {
	s := r.Signalling
	s.PCC.Requests++
	reply := s.PCC.compute(request)
	requester := s.HeadEnd
	r.network.After(s.PCC.Delay, func() {
		// A router that has restarted has a new head end, which uses the same request IDs again.
		if r.Running() && s.HeadEnd == requester {
			requester.Answer(reply, r.network.now)
			r.Wake()
		}
	})
}

func (c *PCC) compute(request tunnel.Question) tunnel.Answer {
	if c.PCE == nil || !c.PCE.Running() {
		return tunnel.Answer{Ticket: request.Ticket, Err: pcc.ErrNoPCE, FallBack: c.Fallback}
	}

	batch := pcep.Batch{Requests: []pcep.Request{request.Request}}
	answers, code := pce.Answer(c.PCE.Planner.View().TEDs(), batch, pce.DefaultPolicy())
	if code != (pcep.ErrorCode{}) {
		return tunnel.Answer{Ticket: request.Ticket, Err: pcc.ErrRefused, FallBack: c.Fallback}
	}
	reply := answers.Replies[0]
	if !reply.Found {
		return tunnel.Answer{Ticket: request.Ticket, Err: ErrNoPath}
	}
	return tunnel.Answer{Ticket: request.Ticket, Route: reply.Route, By: c.PCE.ID.String()}
}
