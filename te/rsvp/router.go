package rsvp

import (
	"cmp"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"ospfte/ospf"
	"ospfte/te"
)

// Config is a Router's settings and its place in the network.
type Config struct {
	ID        te.Addr
	Links     map[ospf.LinkID]Link
	Admission te.AdmissionPolicy
	Refresh   time.Duration
	MaxLSPs   int
	// FirstLabel begins the MaxLSPs labels that are ours. Zero means that the kernel has no MPLS.
	FirstLabel Label
}

// Link is a TE link that is up.
type Link struct {
	Local     te.Hop // our address or, if it is unnumbered, also our number for it
	Capacity  te.Bandwidth
	Integrity Integrity
	Neighbors []Neighbor
}

// Neighbor is an OSPF neighbor on a Link.
type Neighbor struct {
	Address, Router te.Addr
	Number          te.LinkNumber // its own for an unnumbered link
	Speaks          bool          // it advertises RSVP
}

// Peer is a neighbor on one link. The zero Peer is this router.
type Peer struct {
	Link    ospf.LinkID
	Address te.Addr
}

// Datagram is a message to send.
type Datagram struct {
	From    te.Addr
	To      Peer
	Payload []byte
}

// Event tells a head end that an LSP of its own is up or, given a Failure, gone.
type Event struct {
	Key
	Record  []Recorded
	Failure *Failure
}

// Router is the RSVP state of one router. It is not safe for concurrent use.
type Router struct {
	config Config
	now    time.Time
	random *rand.Rand

	sessions map[Session][]*lsp
	count    int
	created  uint64
	ledgers  map[ospf.LinkID]*te.Ledger
	labels   map[Label]bool
	nextFree Label

	transport
	nextSweep time.Time

	events  []Event
	changed bool
	Dropped map[DropCause]uint64
}

// lsp is the path and reservation state of one LSP.
type lsp struct {
	Key
	order    uint64
	path     message // as it came, with the hops up to ours taken off its route
	from, to Peer

	reserved          bool
	inLabel, outLabel Label
	record            []Recorded // of what lies downstream

	pathExpiry, resvExpiry, nextRefresh time.Time
}

// New returns a Router without links. The seed must differ from run to run.
func New(seed uint64) *Router {
	r := &Router{
		random: rand.New(rand.NewPCG(seed, 46)), sessions: make(map[Session][]*lsp), ledgers: make(map[ospf.LinkID]*te.Ledger),
		labels: make(map[Label]bool), Dropped: make(map[DropCause]uint64),
	}
	r.transport = newTransport(1 + r.random.Uint32N(ackWanted-1))
	return r
}

// all returns the LSPs from the oldest on, so that a seed decides everything.
func (r *Router) all() []*lsp {
	lsps := slices.Concat(slices.Collect(maps.Values(r.sessions))...)
	slices.SortFunc(lsps, func(a, b *lsp) int { return cmp.Compare(a.order, b.order) })
	return lsps
}

// byStanding returns the LSPs in the order in which they give way: the lowest admission first, and of that the newest.
func (r *Router) byStanding() []*lsp {
	standing := func(l *lsp) te.Admission { return r.config.Admission.Classes[l.path.Claim.Class].Admission }
	lsps := r.all()
	slices.Reverse(lsps)
	slices.SortStableFunc(lsps, func(a, b *lsp) int { return cmp.Compare(standing(a), standing(b)) })
	return lsps
}

func (r *Router) find(key Key) *lsp {
	if at := slices.IndexFunc(r.sessions[key.Session], func(l *lsp) bool { return l.Sender == key.Sender }); at >= 0 {
		return r.sessions[key.Session][at]
	}
	return nil
}

func (r *Router) isNeighbor(p Peer) bool {
	return slices.ContainsFunc(r.config.Links[p.Link].Neighbors, func(n Neighbor) bool { return n.Address == p.Address })
}

// Configure ends the LSPs of neighbors that are gone, and the least on links that have shrunk.
func (r *Router) Configure(config Config, now time.Time) {
	old := r.config
	r.config, r.now = config, now
	for _, l := range r.byStanding() {
		lost, labelGone := Failure{ErrNoRoute, config.ID, old.Links[l.to.Link].Local}, l.inLabel >= config.FirstLabel+Label(config.MaxLSPs) && l.inLabel != NoLabel
		switch {
		case l.from != Peer{} && !r.isNeighbor(l.from), l.to != Peer{} && !r.isNeighbor(l.to), config.FirstLabel != old.FirstLabel, labelGone:
			r.abort(l, lost)
		case l.to != Peer{} && l.path.Claim.Bandwidth > 0 && r.ledgers[l.to.Link].Total() > config.Links[l.to.Link].Capacity:
			lost.Code = ErrPreempted
			r.abort(l, lost)
		}
	}
	// A neighbor that comes back may have a clock that is behind.
	maps.DeleteFunc(r.heard, func(p Peer, _ uint64) bool {
		return !r.isNeighbor(p) || config.Links[p.Link].Integrity != old.Links[p.Link].Integrity
	})
	r.greetNewcomers(old)
}

// Refuse ends an LSP that cannot be forwarded after all.
func (r *Router) Refuse(key Key, now time.Time) {
	if l := r.find(key); l != nil {
		r.now = now
		r.abort(l, Failure{ErrNoLabel, r.config.ID, r.config.Links[l.to.Link].Local})
	}
}

// Stop ends every LSP.
func (r *Router) Stop(now time.Time) {
	r.now = now
	for _, l := range r.all() {
		r.abort(l, Failure{Code: ErrNoRoute, Node: r.config.ID})
	}
}

// Receive takes in a packet from a link.
func (r *Router) Receive(link ospf.LinkID, source te.Addr, data []byte, now time.Time) {
	r.now = now
	m, cause := decode(data)
	from := Peer{link, cmp.Or(m.hop, source)}
	if cause == "" {
		cause = r.authenticate(from, data)
	}
	if cause != "" {
		r.Dropped[cause]++
		return
	}
	r.acknowledge(from, &m)
	switch m.kind {
	case typePath:
		r.takePath(from, m)
	case typeResv:
		r.takeResv(from, m)
	case typePathErr, typePathTear, typeResvTear:
		r.takeEnding(from, m)
	case typeHello:
		r.takeHello(from, m.instance)
	default:
	}
}

// Advance refreshes and expires state, and returns when it should next be called.
func (r *Router) Advance(now time.Time) time.Time {
	if r.now = now; !now.Before(r.nextSweep) {
		r.nextSweep = now.Add(min(r.config.Refresh/4, time.Second))
		r.sweep()
		r.greetAll()
	}
	if next := r.retransmit(); !next.IsZero() && next.Before(r.nextSweep) {
		return next
	}
	return r.nextSweep
}

func (r *Router) sweep() {
	for _, l := range r.all() {
		switch {
		case l.from != Peer{} && r.now.After(l.pathExpiry), l.to != Peer{} && r.now.After(l.resvExpiry):
			r.abort(l, Failure{ErrNoRoute, r.config.ID, r.config.Links[l.to.Link].Local})
		case r.now.After(l.nextRefresh):
			l.nextRefresh = r.nextRefresh()
			r.sendPath(l, false)
			r.sendResv(l, false)
		}
	}
}

// nextRefresh and expiry follow RFC 2205 3.7, where three refreshes may be lost.
func (r *Router) nextRefresh() time.Time {
	return r.now.Add(time.Duration((0.5 + r.random.Float64()) * float64(r.config.Refresh)))
}

func (r *Router) expiry(refresh time.Duration) time.Time {
	return r.now.Add(min(refresh, time.Hour) * 21 / 4)
}

// TakeEvents returns what has happened to our own LSPs.
func (r *Router) TakeEvents() []Event {
	events := r.events
	r.events = nil
	return events
}

// TakeChanged reports whether Forwarding or Ledgers may differ from before.
func (r *Router) TakeChanged() bool {
	changed := r.changed
	r.changed = false
	return changed
}

// Ledgers returns what is reserved on each link that has had a reservation.
func (r *Router) Ledgers() map[ospf.LinkID]te.Ledger {
	ledgers := make(map[ospf.LinkID]te.Ledger, len(r.ledgers))
	for link, ledger := range r.ledgers {
		ledgers[link] = *ledger
	}
	return ledgers
}

// Entry is how an LSP is forwarded here. Without an InLabel, its packets are
// those of the Selector that come in by From or, at the head end, by any way.
type Entry struct {
	Key
	Spec
	From, To          Peer
	InLabel, OutLabel Label
	Reserved          bool
}

// LSPs returns all, from the oldest on.
func (r *Router) LSPs() (entries []Entry) {
	for _, l := range r.all() {
		entries = append(entries, Entry{l.Key, l.path.Spec, l.from, l.to, l.inLabel, l.outLabel, l.reserved})
	}
	return entries
}

// Forwarding returns the LSPs that forward. Of those that take the same plain
// packets it is the newest, whose way on is complete before its Resv gets here.
func (r *Router) Forwarding() (entries []Entry) {
	type traffic struct {
		Selector
		link ospf.LinkID
	}
	taken := make(map[traffic]int)
	for _, entry := range slices.Backward(r.LSPs()) {
		plain := traffic{entry.Selector.Value, entry.From.Link}
		switch at, merges := taken[plain]; {
		case !entry.Reserved || entry.To == Peer{}:
		case entry.InLabel != NoLabel:
			entries = append(entries, entry)
		case !merges:
			taken[plain], entries = len(entries), append(entries, entry)
		case entries[at].Session != entry.Session && entries[at].To == entry.To:
			entries[at].Claim.Bandwidth += entry.Claim.Bandwidth
		}
	}
	return entries
}
