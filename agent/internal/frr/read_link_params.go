package frr

import (
	"cmp"
	"math"
	"strconv"
	"strings"
)

func linkParamsCommands() []command {
	return []command{
		on(`exit-link-params`, (*reader).exit),
		on(`enable`, func(r *reader, _ arguments) { r.enableLinkParams() }),
		on(`no enable`, func(r *reader, _ arguments) { r.iface.linkParams = linkParams{} }),
		on(`<metric value:0-4294967295|no metric>`, func(r *reader, args arguments) {
			r.storeTEKey(args, "te-metric", args["value"])
		}),
		on(`max-bw value:WORD`, func(r *reader, args arguments) {
			r.readTEBandwidth(&r.iface.linkParams.maximum, args)
		}),
		on(`max-rsv-bw value:WORD`, func(r *reader, args arguments) {
			r.readTEBandwidth(&r.iface.linkParams.reservable, args)
		}),
		on(`unrsv-bw priority:0-7 value:WORD`, func(r *reader, args arguments) {
			r.readTEBandwidth(&r.iface.linkParams.unreserved[args.integer("priority")], args)
		}),
		on(`<admin-grp value:WORD|no admin-grp>`, (*reader).readAdminGroups),
		on(`<packet-loss value:WORD|no packet-loss>`, (*reader).readLoss),
		on(`<delay value:0-16777215 [min min:0-16777215 max max:0-16777215]|no delay>`,
			func(r *reader, args arguments) {
				r.storeTEKey(args, "delay", quote(args["value"]+"us"))
				if args.has("min") {
					r.warn("only the average is advertised; nothing needs to be done")
				}
			}),
		on(`[no] srlg value:0-4294967295`, (*reader).readSRLG).later(),

		on(`<key:<ava-bw|res-bw|use-bw> value:WORD|no key:<ava-bw|res-bw|use-bw>>`,
			lostTEAttribute("ospfte computes this bandwidth; set reserved-bandwidth or measure-load")),
		on(`<key:<delay-variation> value:0-16777215|no key:<delay-variation>>`,
			lostTEAttribute("it is not advertised; check that no path computation needs it")),
		on(`<key:<neighbor> peer:ADDRESS as as:1-4294967295|no key:<neighbor>>`, lostTEAttribute(noInterAS)),
		on(`[no] key:<affinity|affinity-mode> ~rest:TEXT`,
			lostTEAttribute("affinity maps are not read; list the bits in admin-groups")).later(),
	}
}

// enableLinkParams is called for every attribute, since any of them enables link-params.
func (r *reader) enableLinkParams() {
	r.iface.linkParams.line = cmp.Or(r.iface.linkParams.line, r.line)
}

func lostTEAttribute(why string) action {
	return func(r *reader, args arguments) {
		if !args.negated() {
			r.enableLinkParams()
		}
		r.store(&r.iface.lost, args, args["key"], why)
	}
}

func (r *reader) storeTEKey(args arguments, key, value string) {
	if !args.negated() {
		r.enableLinkParams()
	}
	r.store(&r.iface.linkParams.settings, args, key, value)
}

// readReal returns the argument "value" if it is a number that a TE attribute can hold.
func (r *reader) readReal(args arguments) (float64, bool) {
	const limit = 1e15
	value, err := strconv.ParseFloat(args["value"], 64)
	if err != nil || !(value >= 0 && value < limit) {
		r.warn("its value is not a number, or is out of range; correct it")
		return 0, false
	}
	return value, true
}

// readTEBandwidth converts FRR's bytes a second to bit/s.
func (r *reader) readTEBandwidth(bandwidth *sourced[float64], args arguments) {
	if bytesPerSecond, valid := r.readReal(args); valid {
		r.enableLinkParams()
		*bandwidth = fromLine(math.Round(8*bytesPerSecond), r.line)
	}
}

func (r *reader) readLoss(args arguments) {
	if args.negated() {
		r.storeTEKey(args, "loss", "")
	} else if percent, valid := r.readReal(args); valid {
		r.storeTEKey(args, "loss", quote(strconv.FormatFloat(percent, 'f', -1, 64)+"%"))
	}
}

// readAdminGroups translates a hexadecimal mask into a list of bit numbers.
func (r *reader) readAdminGroups(args arguments) {
	digits, isHexadecimal := strings.CutPrefix(args["value"], "0x")
	mask, err := strconv.ParseUint(digits, 16, 32)
	if !args.negated() && (err != nil || !isHexadecimal) {
		r.refuse("without a mask of 32 bits; write it like 0x1f")
		return
	}

	var bits []string
	for bit := range 32 {
		if mask&(1<<bit) != 0 {
			bits = append(bits, strconv.Itoa(bit))
		}
	}
	r.storeTEKey(args, "admin-groups", inlineList(bits))
	if mask == 0 {
		delete(r.iface.linkParams.settings, "admin-groups")
	}
}

func (r *reader) readSRLG(args arguments) {
	params := &r.iface.linkParams
	if args.negated() {
		delete(params.srlgs, args.integer("value"))
		return
	}
	if params.srlgs == nil {
		params.srlgs = make(map[uint64]LineNumber)
	}
	r.enableLinkParams()
	params.srlgs[args.integer("value")] = r.line
}
