package peer

import (
	"maps"
	"slices"
	"time"

	"ospfte/ospf/wire"
)

// exchange is the master's side of the database exchange. We ask for nothing.
type exchange struct {
	last *wire.Description
	sent time.Time
	left []wire.LSA
}

func (p *Peer) reset() {
	if p.seen.Described {
		p.seen.Resets++
	}
	p.seen.Described, p.exchange = false, exchange{}
}

func (p *Peer) offer() {
	p.exchange = exchange{
		last: &wire.Description{
			MTU: 1500, Options: wire.OptionExternal | wire.OptionOpaque,
			Flags: wire.FlagInit | wire.FlagMore | wire.FlagMaster, Sequence: uint32(time.Now().UnixMilli()),
		},
		left: slices.SortedFunc(maps.Values(p.database), func(a, b wire.LSA) int { return slices.Compare(a[3:12], b[3:12]) }),
	}
	p.repeatDescription()
}

func (p *Peer) repeatDescription() {
	p.send(wire.TypeDescription, p.exchange.last.Append(nil))
	p.exchange.sent = time.Now()
}

func (p *Peer) takeDescription(body []byte) {
	theirs, _ := wire.ParseDescription(body)
	x := &p.exchange
	switch {
	case theirs.Flags&wire.FlagInit != 0 && x.last != nil && x.last.Flags&wire.FlagInit != 0:
		p.repeatDescription()
	case theirs.Flags&wire.FlagInit != 0:
		p.reset()
		p.offer()
	case x.last == nil || theirs.Sequence != x.last.Sequence:
	case (x.last.Flags|theirs.Flags)&wire.FlagMore == 0:
		p.seen.Described = true
	default:
		if p.seen.ExchangeBegan.IsZero() {
			p.seen.ExchangeBegan = time.Now()
		}
		x.last.Sequence, x.last.Flags, x.last.Headers = x.last.Sequence+1, wire.FlagMaster, x.last.Headers[:0]
		for ; len(x.left) > 0 && len(x.last.Headers) < (bodyRoom-wire.DescriptionFixedLen)/wire.LSAHeaderLen; x.left = x.left[1:] {
			x.last.Headers = append(x.last.Headers, x.left[0].Header())
		}
		if len(x.left) > 0 {
			x.last.Flags |= wire.FlagMore
		}
		p.repeatDescription()
	}
}
