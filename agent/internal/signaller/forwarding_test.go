package signaller

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/te"
	"ospfte/te/rsvp"
)

// busyFIB answers only when the test says so.
type busyFIB struct {
	set    *kernel.TunnelSet
	status kernel.TunnelStatus
}

func (f *busyFIB) Set(set *kernel.TunnelSet)   { f.set = set }
func (f *busyFIB) Status() kernel.TunnelStatus { return f.status }
func (f *busyFIB) Changed() <-chan struct{}    { return nil }

// pair is a signaller at address 1, and a tail end at address 2.
type pair struct {
	*State
	fib  *busyFIB
	tail *rsvp.Router
	log  strings.Builder
}

func newPair() *pair {
	configOf := func(self, neighbor te.Addr) rsvp.Config {
		link := rsvp.Link{Local: te.Hop{Address: self}, Neighbors: []rsvp.Neighbor{{Address: neighbor}}}
		return rsvp.Config{
			ID: self, Links: map[ospf.LinkID]rsvp.Link{1: link},
			Admission: te.DefaultAdmission(), Refresh: time.Hour, MaxLSPs: 9, AwaitsConfirm: true,
		}
	}
	p := &pair{fib: &busyFIB{}, tail: rsvp.New(2)}
	p.State = newState(New(&Setup{}, p.fib, nil, zerolog.New(&p.log)))
	p.Router.Configure(configOf(1, 2), time.Now())
	p.tail.Configure(configOf(2, 1), time.Now())
	return p
}

// signal opens an LSP, lets the Resv arrive, and offers the FIB the result.
func (p *pair) signal(id uint16) {
	now := time.Now()
	key := rsvp.Key{Session: rsvp.Session{Head: 1, Tail: 2}, Sender: rsvp.Sender{Address: 1, ID: id}}
	p.Router.Open(key, rsvp.Spec{Name: "t", Selector: te.Some(rsvp.Selector{})}, []te.Hop{{Address: 2}}, now)
	for _, datagram := range p.Router.TakeDatagrams() {
		p.tail.Receive(1, 1, datagram.Payload, now)
	}
	for _, datagram := range p.tail.TakeDatagrams() {
		p.Router.Receive(1, 2, datagram.Payload, now)
	}
	p.forwarding.outdated = p.Router.TakeChanged()
	p.updateFIB()
}

func (p *pair) answer(refused map[int]kernel.Refusal) []rsvp.Event {
	p.fib.status = kernel.TunnelStatus{Set: p.fib.set, Refused: refused}
	p.takeFIBStatus()
	return p.Router.TakeEvents()
}

func TestLSPComesUpWithTheFIBsAnswerAndOutlastsABlink(t *testing.T) {
	p := newPair()
	p.signal(1)
	p.takeFIBStatus()
	if events := p.Router.TakeEvents(); len(events) > 0 || len(p.fib.set.CrossConnects) != 1 {
		t.Fatalf("before the answer to %+v: %+v", p.fib.set, events)
	}
	linkDown := map[int]kernel.Refusal{0: {Reason: errors.New("down"), Temporary: true}}
	if events := p.answer(linkDown); len(events) > 0 {
		t.Fatalf("while the link is down: %+v", events)
	}
	if events := p.answer(nil); len(events) != 1 || events[0].Failure != nil {
		t.Fatalf("after the answer: %+v", events)
	}
	if events := p.answer(linkDown); len(events) > 0 || len(p.Router.LSPs()) != 1 {
		t.Errorf("after a blink: %+v", events)
	}
}

func TestRefusalTearsDownAndIsShownUntilAnAttemptSucceeds(t *testing.T) {
	p := newPair()
	for id := range uint16(2) {
		p.signal(id)
		events := p.answer(map[int]kernel.Refusal{0: {Reason: errors.New("rule 7")}})
		if len(events) != 1 || !strings.HasSuffix(events[0].Failure.Error(), "cannot forward the tunnel: rule 7") {
			t.Fatalf("the head end learns %+v", events)
		}
	}
	if err := p.KernelError(); err == nil || err.Error() != `tunnel "t" from 0.0.0.1 is refused: rule 7` {
		t.Errorf("the operator sees %v", err)
	}
	if lines := strings.Count(p.log.String(), "\n"); lines != 1 {
		t.Errorf("want one line, got:\n%s", &p.log)
	}

	p.signal(2)
	p.answer(nil)
	if err := p.KernelError(); err != nil {
		t.Errorf("the operator still sees %v", err)
	}
}
