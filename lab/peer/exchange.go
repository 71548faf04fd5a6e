package peer

import (
	"maps"
	"slices"
	"time"

	"ospfte/ospf/wire"
)

// exchange is the master's side of the database exchange. We ask for nothing.
type exchange struct {
	last *wire.Description // the last that we sent; nil before ExStart
	sent time.Time
	left []wire.LSA // yet to be described
}

func (p *Peer) reset() {
	if p.seen.Described {
		p.seen.Resets++
	}
	p.seen.Described = false
	p.exchange = exchange{}
}

// startExchange sends the first Database Description packet, as in state ExStart.
func (p *Peer) startExchange() {
	// Bytes 3 to 11 of an LSA are its type, its ID and its advertising router.
	byKey := func(a, b wire.LSA) int { return slices.Compare(a[3:12], b[3:12]) }
	p.exchange = exchange{
		last: &wire.Description{
			MTU:      mtu,
			Options:  wire.OptionExternal | wire.OptionOpaque,
			Flags:    wire.FlagInit | wire.FlagMore | wire.FlagMaster,
			Sequence: uint32(time.Now().UnixMilli()),
		},
		left: slices.SortedFunc(maps.Values(p.database), byKey),
	}
	p.repeatDescription()
}

func (p *Peer) repeatDescription() {
	p.send(wire.TypeDescription, p.exchange.last.Append(nil))
	p.exchange.sent = time.Now()
}

func (p *Peer) takeDescription(body []byte) {
	theirs, _ := wire.ParseDescription(body)
	ours := p.exchange.last
	theyStart := theirs.Flags&wire.FlagInit != 0
	weStart := ours != nil && ours.Flags&wire.FlagInit != 0
	switch {
	case theyStart && weStart:
		p.repeatDescription()
	case theyStart:
		p.reset()
		p.startExchange()
	case ours == nil || theirs.Sequence != ours.Sequence:
		// It does not answer our last packet.
	case (ours.Flags|theirs.Flags)&wire.FlagMore == 0:
		p.seen.Described = true
	default:
		p.sendNextDescription()
	}
}

func (p *Peer) sendNextDescription() {
	const headersPerPacket = (bodyRoom - wire.DescriptionFixedLen) / wire.LSAHeaderLen
	if p.seen.ExchangeBegan.IsZero() {
		p.seen.ExchangeBegan = time.Now()
	}

	x := &p.exchange
	count := min(len(x.left), headersPerPacket)
	x.last.Headers = x.last.Headers[:0]
	for _, lsa := range x.left[:count] {
		x.last.Headers = append(x.last.Headers, lsa.Header())
	}
	x.left = x.left[count:]

	x.last.Sequence++
	x.last.Flags = wire.FlagMaster
	if len(x.left) > 0 {
		x.last.Flags |= wire.FlagMore
	}
	p.repeatDescription()
}
