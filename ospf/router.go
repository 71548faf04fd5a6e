package ospf

import (
	"math/rand/v2"
	"time"

	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// Router is one OSPF speaker. It is not safe for concurrent use.
type Router struct {
	config Config
	host   Host
	random *rand.Rand

	started time.Time
	wall    time.Time // the present, as our caller gave it
	now     mono.Time // the same, counted from started

	areas        []*area
	interfaces   []*iface
	virtualPaths []VirtualPath
	lag          lag
	helloRound   mono.Time // the latest that was planned
	linkQoS      map[LinkID]wire.LinkQoS
	lastScope    lsdb.Scope // numbers the interfaces, for link-local LSAs
	exchanging   int        // neighbors in state Exchange or Loading

	db          lsdb.DB
	own         originator
	ageing      ageing
	changes     changeLog
	withdrawals withdrawals
	overflow    overflow
	throttle    throttle
	restart     restart
	helping     int // neighbors that we help to restart
	backup      *Backup
	totals      Totals

	linksChanged  bool // our Router- and Network-LSAs need another look
	stopping      bool
	packetsSigned wire.CryptoSequence
	scratch       []byte // the body of the packet being built
}

// New starts a router. Given the same seed and the same calls, it behaves the same.
func New(config Config, host Host, seed uint64, now time.Time) *Router {
	r := &Router{config: Config{ID: config.ID}, host: host, random: rand.New(rand.NewPCG(seed, 0)), started: now}
	r.Configure(config, now)
	return r
}

func (r *Router) setTime(now time.Time) {
	r.wall, r.now = now, max(r.now, mono.Time(now.Sub(r.started)))
}

// Advance runs the timers that are due, sends what may be sent, and returns
// when it next has work. Call it after any other method that takes the time.
// Several of those may share one Advance, which lets their LSAs share packets.
func (r *Router) Advance(now time.Time) time.Time {
	r.setTime(now)
	for _, i := range r.interfaces {
		i.runTimers()
	}
	if r.linksChanged {
		r.linksChanged = false
		r.describeSelf()
	}
	next := min(r.runRestart(), r.runThrottle(), r.runOverflow())
	r.runAgeing()
	r.releaseHeld()
	next = min(next, r.runWithdrawals(), r.ageing.next, r.own.deadline())
	for _, i := range r.interfaces {
		next = min(next, i.transmit())
	}
	if r.linksChanged { // flooding has completed an adjacency
		next = r.now
	}
	return now.Add(next.Sub(r.now))
}

// Stop flushes every LSA of ours, so that others route around us at once. Keep
// the router running until it is Quiet, then configure its interfaces away.
func (r *Router) Stop(now time.Time) {
	r.setTime(now)
	r.stopping = true
	r.own, r.restart = originator{}, restart{}
	for slot := range r.db.End() {
		if r.db.Used(slot) && r.db.LSA(slot).Key().Router == r.config.ID && !r.db.Has(slot, lsdb.Flushed) {
			r.withdraw(slot)
		}
	}
}

// Quiet reports whether every neighbor has acknowledged all that we flooded.
func (r *Router) Quiet() bool {
	for n := range r.neighbors {
		if n.unacked.Len() > 0 {
			return false
		}
	}
	return r.withdrawals.queue.Len() == 0
}

// neighbors yields the neighbors on all interfaces.
func (r *Router) neighbors(yield func(*neighbor) bool) {
	for _, i := range r.interfaces {
		for _, n := range i.neighbors {
			if !yield(n) {
				return
			}
		}
	}
}
