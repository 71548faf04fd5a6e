package frr

import (
	"fmt"
	"net/netip"
)

// segmentRouting is what the "segment-routing" statements of a "router ospf" block say.
type segmentRouting struct {
	on            sourced[bool]
	global, local sourced[labelBlock] // unset for FRR's defaults, which are also ospfte's
	msd           sourced[uint64]
	sids          map[netip.Prefix]sourced[prefixSID]
}

type labelBlock struct{ first, last uint64 }

var (
	defaultGlobalBlock = labelBlock{first: 16000, last: 23999}
	defaultLocalBlock  = labelBlock{first: 15000, last: 15999}
)

// minBlockSize is the fewest labels that FRR takes for a block.
const minBlockSize = 16

func (b labelBlock) holds(labels uint64) bool { return b.first+labels <= b.last+1 }

func (b labelBlock) overlaps(other labelBlock) bool {
	return b.first <= other.last && other.first <= b.last
}

func blockOr(block sourced[labelBlock], otherwise labelBlock) labelBlock {
	if block.isSet() {
		return block.value
	}
	return otherwise
}

type prefixSID struct {
	index   uint64
	lastHop string // in ospfte's words; empty for PHP
}

func segmentRoutingCommands() []command {
	const (
		global = `first:16-1048575 last:16-1048575`
		local  = `local-block localFirst:16-1048575 localLast:16-1048575`
	)
	return []command{
		on(`[no] segment-routing ~on`, (*reader).readSegmentRouting),
		on(`segment-routing global-block `+global+` [`+local+`]`, (*reader).readLabelBlocks),
		on(`no segment-routing global-block [`+global+` `+local+`]`, func(r *reader, _ arguments) {
			r.router.sr.global = sourced[labelBlock]{}
			r.router.sr.local = sourced[labelBlock]{}
		}),
		on(`segment-routing `+local, (*reader).readLabelBlocks).later(), // in fact an earlier release's
		on(`[no] segment-routing node-msd ~depth:1-16`, func(r *reader, args arguments) {
			if r.needsSegmentRouting() {
				r.router.sr.msd = unlessNegated(r, args, args.integer("depth"))
			}
		}),
		on(`segment-routing prefix prefix:PREFIX index value:0-65535 [no-php-flag|explicit-null]`,
			(*reader).readPrefixSID).
			or(`no segment-routing prefix prefix:PREFIX [index value:0-65535|no-php-flag|explicit-null]`),
		on(`[no] fast-reroute ti-lfa [node-protection]`, func(r *reader, args arguments) {
			r.router.tiLFA = unlessNegated(r, args, args.has("node-protection"))
		}),
		on(`router-info <as|area [id:ADDRESS]>`, func(r *reader, args arguments) {
			r.store(&r.router.lost, args, "router-info", routerInfoStaysInArea)
			if args.has("area") {
				delete(r.router.lost, "router-info")
			}
		}).or(`no router-info`),
	}
}

const routerInfoStaysInArea = "ospfte floods its Router Information in each of its areas, and no further; " +
	"no route depends on it"

// readSegmentRouting reads "segment-routing on". When it is turned off, FRR forgets only the SIDs.
func (r *reader) readSegmentRouting(args arguments) {
	sr := &r.router.sr
	switch {
	case args.negated():
		sr.on = sourced[bool]{}
		sr.sids = nil
	case r.elsewhere == "" && r.vrf != DefaultVRF:
		r.refuse("in a VRF; to have it all the same, add a [segment-routing] section with blocks of its own")
	case !sr.on.isSet():
		sr.on = fromLine(true, r.line)
	}
}

// needsSegmentRouting reports whether FRR takes a statement that must follow "segment-routing on".
func (r *reader) needsSegmentRouting() bool {
	if !r.router.sr.on.value {
		r.refuse(`before "segment-routing on"; move it below that to have it read`)
	}
	return r.router.sr.on.value
}

// readLabelBlocks keeps a block that the statement does not name.
func (r *reader) readLabelBlocks(args arguments) {
	sr := &r.router.sr
	global, local := sr.global, sr.local
	if args.has("first") {
		global = fromLine(labelBlock{first: args.integer("first"), last: args.integer("last")}, r.line)
	}
	if args.has("localFirst") {
		local = fromLine(labelBlock{first: args.integer("localFirst"), last: args.integer("localLast")}, r.line)
	}

	srgb := blockOr(global, defaultGlobalBlock)
	srlb := blockOr(local, defaultLocalBlock)
	switch {
	case !srgb.holds(minBlockSize) || !srlb.holds(minBlockSize):
		r.refuse(fmt.Sprintf("since a block has fewer than %d labels; enlarge it", minBlockSize))
	case srgb.overlaps(srlb):
		r.refuse("since the global and the local block overlap; move one of them")
	default:
		sr.global = global
		sr.local = local
	}
}

func (r *reader) readPrefixSID(args arguments) {
	if !r.needsSegmentRouting() {
		return
	}
	sr := &r.router.sr
	prefix := netip.MustParsePrefix(args["prefix"]) // FRR keeps the host bits, and tells prefixes apart by them
	if args.negated() {
		delete(sr.sids, prefix)
		return
	}

	sid := prefixSID{index: args.integer("value")}
	switch {
	case args.has("no-php-flag"):
		sid.lastHop = "keep"
	case args.has("explicit-null"):
		sid.lastHop = "explicit-null"
	}

	_, isKnown := sr.sids[prefix]
	user := sr.lineWithIndex(sid.index)
	switch {
	case !blockOr(sr.global, defaultGlobalBlock).holds(sid.index + 1):
		r.refuse("since the index is beyond the global block; lower it, or enlarge the block first")
	case user != 0 && !isKnown:
		r.refuse(fmt.Sprintf("since line %d has the index; give each prefix its own", user))
	default:
		if sr.sids == nil {
			sr.sids = make(map[netip.Prefix]sourced[prefixSID])
		}
		sr.sids[prefix] = fromLine(sid, r.line)
	}
}

// lineWithIndex returns the statement that gives a prefix the index, or zero.
func (s *segmentRouting) lineWithIndex(index uint64) LineNumber {
	var last LineNumber
	for _, sid := range s.sids {
		if sid.value.index == index {
			last = max(last, sid.line)
		}
	}
	return last
}
