package sr

import "ospfte/te"

// This file makes FRR let go of our labels when segment routing is turned off. If our global block
// merely disappears, FRR leaves the routes through us as they are, labels included, until their
// cost or next hop changes. It rewrites them only when the block changes, and removes a label whose index
// is outside the new one. So we advertise an empty block first. It comes without an SR-Algorithm
// TLV, which tells all other routers that we run no segment routing (RFC 8665 3.1).

// withdrawnRange is that block. FRR reads it as holding index 0, which implicit null makes harmless.
var withdrawnRange = Range{First: implicitNull}

// HasGlobalBlock reports whether a router advertises a usable global block in any area, whether or not
// it can be reached. If that is us while segment routing is off, it is time for Settings.Withdrawing.
func (d *Database) HasGlobalBlock(router te.RouterID) bool {
	for _, area := range d.areas {
		if lsas := area.routers[router]; lsas != nil && len(mergeRouterInfo(lsas).global) > 0 {
			return true
		}
	}
	return false
}
