package tunnel

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"time"

	"ospfte/agent/internal/compute"
	"ospfte/pcc/pcep"
	"ospfte/qosroute"
	"ospfte/te"
	"ospfte/te/rsvp"
)

// maxAttempts ends a hunt (RFC 4920 5.3).
const maxAttempts = 16

// hunt is one search for a path, over all its attempts.
type hunt struct {
	backups  [][]te.Hop
	tried    [][]te.Hop
	excluded []pcep.Exclusion
	diverted bool   // a path has been refused, or has failed
	ticket   uint64 // of the Question that is open
}

// avoid learns from a failure. One that names no link of another router's is blamed on what follows that router.
func (x *hunt) avoid(failure rsvp.Failure, failed Choice, self te.Addr) {
	if x.diverted = true; failure.Link.Address != 0 {
		x.excluded = append(x.excluded, pcep.Exclusion{Address: failure.Link.Address, Number: failure.Link.Number})
	} else if failure.Code != rsvp.ErrBadHop && failure.Node != failed.Tail && failure.Node != self {
		x.excluded = append(x.excluded, pcep.Exclusion{Kind: pcep.ExcludeNode, Address: failure.Node})
	}
}

func (x *hunt) hasTried(route []te.Hop) bool {
	return slices.ContainsFunc(x.tried, func(other []te.Hop) bool { return slices.Equal(other, route) })
}

// request is the tunnel's, less what has failed, and with its own bandwidth free.
func (h *Head) request(t *tunnel) pcep.Request {
	request := t.Request
	if request.Source = h.config.ID; t.hunt != nil {
		request.Exclude = slices.Concat(request.Exclude, t.hunt.excluded)
	}
	if t.active != nil {
		request.Current, request.CurrentBandwidth = t.active.Route, t.active.bandwidth
	}
	if h.config.Admission.Classes[t.Class].Admission == te.Control {
		request.Attributes.Value.Setup, request.Attributes.Value.Holding, request.Attributes.Known = 0, 0, true
	}
	return request
}

func (h *Head) teds() []*te.TED {
	if h.config.EventDependent {
		return h.network.idle()
	}
	return h.network.live()
}

// proceed makes the next attempt of a hunt, or ends it.
func (h *Head) proceed(t *tunnel) {
	if t.hunt == nil {
		t.hunt = &hunt{}
	}
	x, optional := t.hunt, t.active != nil && !t.stale
	bestEffort := h.config.Admission.Classes[t.Class].Admission == te.BestEffort
	switch {
	case h.network.view == nil, len(x.tried) >= maxAttempts, len(x.tried) > 0 && (optional || bestEffort || t.Route != nil), optional && t.Route != nil:
		h.rest(t)
		return
	case t.Route != nil:
		// A tunnel preempts on its way down, so one that could never come up is not tried.
		if _, err := h.measure(h.network.idle(), h.request(t), t.Route); err != nil && !errors.Is(err, compute.ErrUnverifiable) {
			h.giveUp(t, err)
		} else {
			h.signal(t, Choice{Route: t.Route, Tail: h.tailOf(t), By: "operator"})
		}
		return
	}
	if len(x.tried) == 0 && t.isResized() {
		h.signal(t, t.InUse)
	} else if choice, found := h.prepared(t); found && !bestEffort {
		h.signal(t, choice)
	} else if t.PCE {
		h.tickets++
		x.ticket, h.questions = h.tickets, append(h.questions, Question{h.tickets, h.request(t)})
	} else {
		h.computeLocally(t)
	}
}

// isResized reports whether only the bandwidth has changed. The path in use is then tried first, whatever the TED says.
func (t *tunnel) isResized() bool {
	if t.active == nil || !t.stale {
		return false
	}
	before := t.active.made
	before.Request.Bandwidth = t.Request.Bandwidth
	return reflect.DeepEqual(before, t.Tunnel)
}

// prepared returns the next backup that may work, or else the alternate that last did.
func (h *Head) prepared(t *tunnel) (Choice, bool) {
	x := t.hunt
	usable := func(route []te.Hop) bool {
		_, err := h.measure(h.teds(), h.request(t), route)
		return err == nil && !x.hasTried(route)
	}
	for len(x.backups) > 0 {
		route := x.backups[0]
		if x.backups = x.backups[1:]; usable(route) {
			return Choice{route, h.tailOf(t), "backup", true}, true
		}
	}
	choice, known := h.remembered[Pair{t.Request.Destination, t.Class}]
	choice.By = "memory"
	return choice, known && len(x.tried) > 0 && usable(choice.Route)
}

func (h *Head) measure(teds []*te.TED, request pcep.Request, route []te.Hop) (qosroute.Path, error) {
	placement, err := compute.Verify(teds, pcep.Batch{Requests: []pcep.Request{request}}, []pcep.Reply{{Route: route}})
	if err != nil {
		return qosroute.Path{}, err
	}
	return placement.Paths[0], nil
}

// tailOf returns the ID of the destination's router if we know it.
func (h *Head) tailOf(t *tunnel) te.Addr {
	teds := h.network.view.TEDs()
	for i, ends := range te.LocateAmong(teds, t.Request.Destination) {
		if len(ends) > 0 {
			return teds[i].Nodes[ends[0].Router].ID
		}
	}
	return t.Request.Destination
}

func (h *Head) computeLocally(t *tunnel) {
	request := h.request(t)
	request.Destination = h.tailOf(t)
	choice := Choice{Route: h.lookUp(request), Tail: request.Destination, By: "qos-table"}
	if choice.Route == nil {
		choice.Route, choice.By = compute.Route(h.teds(), request), "local"
	}
	if len(choice.Route) == 0 {
		h.giveUp(t, fmt.Errorf("no path through routers that speak RSVP has %v and meets the constraints", request.Bandwidth))
		return
	}
	// The primary path is any that is as good as the best of an idle network.
	first := t.Request
	first.Source, first.Destination = request.Source, request.Destination
	best, _ := h.measure(h.network.idle(), first, compute.Route(h.network.idle(), first))
	chosen, _ := h.measure(h.network.idle(), first, choice.Route)
	if choice.Alternate = isBetter(first, best, chosen); choice.Alternate && h.config.Admission.Classes[t.Class].Admission == te.BestEffort {
		h.giveUp(t, errors.New("its primary path is full or broken, and best effort takes no other"))
		return
	}
	h.consider(t, choice)
}

// lookUp asks the QoS table, which knows nothing of constraints or RSVP.
func (h *Head) lookUp(request pcep.Request) []te.Hop {
	plain := pcep.Request{Source: request.Source, Destination: request.Destination, Bandwidth: request.Bandwidth}
	if h.config.EventDependent || !reflect.DeepEqual(request, plain) {
		return nil
	}
	for _, area := range h.network.view.Precomputed {
		tail, known := area.TED.Owner(request.Destination)
		if entry, found := area.Table.Lookup(tail, request.Bandwidth); known && found {
			route := area.Table.Choose(entry, nil).Hops(area.TED)
			if _, err := h.measure(h.teds(), request, route); err == nil {
				return route
			}
		}
	}
	return nil
}

func (h *Head) giveUp(t *tunnel, why error) {
	if t.active == nil || t.stale {
		h.fail(t, nil, why)
	}
	h.rest(t)
}

// isBetter wants a clear gain, as every move disturbs traffic.
func isBetter(request pcep.Request, a, b qosroute.Path) bool {
	switch request.Objective {
	case te.MinimumCost:
		return a.Costs[compute.MeasureOf(request)] < b.Costs[compute.MeasureOf(request)]
	case te.MinimumLoad:
		return a.Load < b.Load-0.1
	case te.MaximumBandwidth:
		return a.Bottleneck/11*10 > b.Bottleneck
	default:
		return len(a.Route) < len(b.Route)
	}
}

func (h *Head) consider(t *tunnel, choice Choice) {
	if t.active != nil && !t.stale {
		request := h.request(t)
		offered, _ := h.measure(h.teds(), request, choice.Route)
		request.Bandwidth = 0 // it has what it needs
		current, err := h.measure(h.teds(), request, t.active.Route)
		if slices.Equal(choice.Route, t.active.Route) || err == nil && !isBetter(request, offered, current) {
			h.rest(t)
			return
		}
	}
	if t.hunt.hasTried(choice.Route) {
		h.rest(t)
		return
	}
	h.signal(t, choice)
}

// TakeQuestions returns what to ask a PCE. Each must get an Answer.
func (h *Head) TakeQuestions() []Question {
	questions := h.questions
	h.questions = nil
	return questions
}

// Answer is the outcome of a Question.
type Answer struct {
	Ticket   uint64
	Route    []te.Hop
	By       string
	Err      error
	FallBack bool // compute it here instead
}

// Answer goes on with the hunt that has asked, unless that is over.
func (h *Head) Answer(answer Answer, now time.Time) {
	h.now = now
	for _, t := range h.tunnels {
		if t.hunt == nil || t.hunt.ticket != answer.Ticket {
			continue
		}
		switch mute := h.muteOn(answer.Route); {
		case answer.FallBack:
			h.fail(t, nil, answer.Err)
			h.computeLocally(t)
		case answer.Err != nil:
			h.giveUp(t, answer.Err)
		case mute != 0 && len(t.hunt.excluded) >= 2*maxAttempts:
			h.rest(t)
		case mute != 0:
			if t.active == nil {
				h.fail(t, answer.Route, fmt.Errorf("at %v: it does not speak RSVP", mute))
			}
			t.hunt.excluded, t.due = append(t.hunt.excluded, pcep.Exclusion{Kind: pcep.ExcludeNode, Address: mute}), now
		default:
			h.consider(t, Choice{answer.Route, h.tailOf(t), answer.By, t.hunt.diverted})
		}
	}
}

// muteOn returns a router of a route that does not speak RSVP, or zero.
func (h *Head) muteOn(route []te.Hop) te.Addr {
	for _, ted := range h.network.view.TEDs() {
		for _, hop := range route {
			if node, known := ted.Owner(hop.Address); known && !ted.Nodes[node].RSVP {
				return ted.Nodes[node].ID
			}
		}
	}
	return 0
}

// backupsOf returns paths that share no link or risk group with the active one, nor with each other.
func (h *Head) backupsOf(t *tunnel) (backups [][]te.Hop) {
	request, route := h.request(t), t.active.Route
	request.Destination, request.Current = t.active.Tail, nil
	for t.Route == nil && len(backups) < h.config.Admission.Classes[t.Class].Backups {
		for _, hop := range route {
			request.Exclude = append(slices.Clip(request.Exclude), pcep.Exclusion{Kind: pcep.ExcludeLinksRisks, Address: hop.Address, Number: hop.Number})
		}
		if route = compute.Route(h.network.idle(), request); len(route) == 0 {
			break
		}
		backups = append(backups, route)
	}
	return backups
}
