package ospf

import (
	"math/rand/v2"
	"time"

	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// Router is one OSPF instance. It is not safe for concurrent use.
type Router struct {
	config Config
	host   Host
	random *rand.Rand

	// The clock. Timers use now. Only authentication and Grace-LSAs need the wall-clock time.
	started time.Time
	wall    time.Time // the current time, as the caller gave it
	now     mono.Time // the same, counted from started; it never goes back

	// Areas, interfaces and neighbors.
	areas         []*area
	interfaces    []*iface
	virtualPaths  []VirtualPath
	linkQoS       map[LinkID]wire.LinkQoS
	lastLinkScope lsdb.Scope // numbers the interfaces, as scopes for link-local LSAs
	hellos        helloScheduler
	throttle      throttle
	exchanging    int // how many neighbors are in state Exchange or Loading
	helping       int // how many neighbors we help to restart

	// The link-state database.
	db       lsdb.DB
	ageing   ageing
	changes  changeLog
	overflow overflow
	backup   *Backup

	// What has been received before its time.
	order        packetOrder
	tooSoon      tooSoonQueue
	earlyAcks    int // how many the neighbors have together
	strayFlushes strayFlushes

	// Our own LSAs.
	pending      pendingLSAs
	flushes      flushQueue
	removed      *removedSequences // nil if none is recent
	restart      restart
	duplicate    duplicateID
	linksChanged bool // our Router-LSAs and Network-LSAs must be rebuilt
	stopping     bool // Stop was called, so nothing more is originated

	totals        Totals
	packetsSigned wire.CryptoSequence // the packet counter of RFC 7474
	scratch       []byte              // a reused buffer for the body of the packet being built
}

// workBatch bounds the originations, and the flushes, of one Advance, so that Hellos are not
// delayed.
const workBatch = 4096

// New starts a router. Given the same seed and the same calls, it behaves the same.
func New(config Config, host Host, seed uint64, now time.Time) *Router {
	r := &Router{
		config:  Config{ID: config.ID},
		host:    host,
		random:  rand.New(rand.NewPCG(seed, 0)),
		started: now,
	}
	r.Configure(config, now)
	return r
}

func (r *Router) setTime(now time.Time) {
	r.wall = now
	r.now = max(r.now, mono.Time(now.Sub(r.started)))
}

// Advance runs the timers that are due, sends what may be sent, and returns when it next has work.
// Call it after any other method that takes the time. Several of those may share one Advance,
// which lets their LSAs share packets.
func (r *Router) Advance(now time.Time) time.Time {
	r.setTime(now)

	// Neighbors and interfaces change state first, so that our LSAs describe the result.
	next := r.receiveDeferred()
	next = min(next, r.releaseHeldPackets())
	for _, i := range r.interfaces {
		i.runTimers()
	}
	if r.linksChanged {
		r.linksChanged = false
		r.originateTopology()
	}

	// Each of these does what is due, and returns its next deadline.
	next = min(next, r.runRestart())
	next = min(next, r.runThrottle())
	next = min(next, r.runOverflow())
	next = min(next, r.runAgeing())
	r.originateDelayed()
	next = min(next, r.runFlushQueue())
	next = min(next, r.pending.deadline())

	// Sending comes last, so that the LSAs from all the steps above share packets.
	for _, i := range r.interfaces {
		next = min(next, i.transmit())
	}

	// The steps above may have completed or ended an adjacency.
	if r.linksChanged {
		next = r.now
	}
	return now.Add(next.Sub(r.now))
}

// Stop flushes all our LSAs, so that other routers route around us at once. Keep the router
// running until it is Quiet, then Configure it without interfaces.
func (r *Router) Stop(now time.Time) {
	r.setTime(now)
	r.stopping = true
	r.pending = pendingLSAs{}
	r.restart = restart{}

	for slot := range r.db.End() {
		if r.isLive(slot) && r.db.Key(slot).Router == r.config.ID {
			r.scheduleFlush(slot)
		}
	}
}

// Quiet reports whether all flushes have been sent, and every neighbor has acknowledged all that
// we flooded.
func (r *Router) Quiet() bool {
	for n := range r.neighbors {
		if n.retransmitList.Len() > 0 {
			return false
		}
	}
	return r.flushes.slots.Len() == 0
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
