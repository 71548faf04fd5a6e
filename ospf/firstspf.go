package ospf

import (
	"time"

	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// FRR's ospfd crashes on an Extended Prefix LSA that arrives before its first SPF, which may be
// configured to wait. Our adjacencies form within milliseconds of its start, so a neighbor that asks
// for such an LSA gets no reply in the first second of the exchange. After a mere flap, it has them.

const (
	opaqueExtendedPrefix wire.OpaqueType = 7 // RFC 7684 section 2
	firstSPFTime                         = time.Second
)

// holdRepliesFor delays our replies if a requested LSA may come too early.
func (n *neighbor) holdRepliesFor(requested wire.LSAKey) {
	if kind, _ := wire.SplitOpaqueID(requested.ID); requested.Type.Opaque() && kind == opaqueExtendedPrefix {
		n.exchange.repliesFrom = n.exchange.negotiatedAt.Add(firstSPFTime)
	}
}

// heldRepliesDeadline returns when the replies that are held may be sent, or Never if none is.
func (n *neighbor) heldRepliesDeadline() mono.Time {
	if n.replies.len() == 0 || n.exchange.repliesFrom <= n.router.now {
		return mono.Never
	}
	return n.exchange.repliesFrom
}
