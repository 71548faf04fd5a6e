package frr

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// interfaceCommands apply in an "interface" block. The statements of "link-params" have no other
// meaning there, so that needs no block of its own.
var interfaceCommands = slices.Concat(ospfInterfaceCommands, linkParamsCommands)

var ospfInterfaceCommands = []command{
	on(`description .*|no shutdown`, ignore),
	on(`ip address {address:PREFIX}`, func(r *reader, args arguments) {
		r.iface.subnets = append(r.iface.subnets, args.prefix("address"))
		r.warn("ospfte sets no addresses; keep zebra, or add it with ip address")
	}),
	on(`bandwidth {mbit:NUMBER}`, func(r *reader, args arguments) {
		r.iface.bandwidthMbit = fromLine(args.float("mbit"), r.line)
	}),
	on(`ip ospf area {area:AREA}`, func(r *reader, args arguments) {
		if r.networks.len() > 0 {
			r.warn("FRR refuses it after a network statement")
			return
		}
		r.iface.area = fromLine(args.areaID(), r.line)
	}),
	on(`(?:ip )?ospf (?<key>cost|priority) {value:NUMBER}`, func(r *reader, args arguments) {
		r.setInterfaceKey(args["key"], args["value"])
	}),
	on(`(?:ip )?ospf network (?<type>broadcast|non-broadcast|point-to-point|point-to-multipoint)`,
		func(r *reader, args arguments) {
			r.setInterfaceKey("network", quote(args["type"]))
		}),
	on(`(?<no>no )?ip ospf passive`, func(r *reader, args arguments) {
		r.iface.passive = fromLine(!args.has("no"), r.line)
	}),
	on(`ip ospf (?<key>mtu-ignore|bfd)`, func(r *reader, args arguments) {
		r.setInterfaceKey(args["key"], "true")
	}),

	// Timers.
	on(`(?:ip )?ospf (?<key>hello-interval|dead-interval|retransmit-interval|transmit-delay) {seconds:NUMBER}`,
		func(r *reader, args arguments) {
			r.setInterfaceKey(args["key"], quoteSeconds(args["seconds"]))
		}),
	on(`ip ospf dead-interval minimal hello-multiplier (?<hellos>[2-9]|1\d|20)`, func(r *reader, args arguments) {
		// The dead interval is one second, and that many Hellos are sent in it.
		r.setInterfaceKey("hello-interval", quoteMilliseconds(1000/args.integer("hellos")))
		r.setInterfaceKey("dead-interval", quoteSeconds("1"))
	}),

	// BFD.
	on(`ip ospf bfd {multiplier:NUMBER} {receive:NUMBER} {transmit:NUMBER}`, func(r *reader, args arguments) {
		// ospfte has one interval for both directions.
		interval := max(args.integer("receive"), args.integer("transmit"))
		r.setInterfaceKey("bfd", "true")
		r.setInterfaceKey("bfd-multiplier", args["multiplier"])
		r.setInterfaceKey("bfd-interval", quoteMilliseconds(interval))
	}),
	on(`ip ospf bfd profile {name:WORD}`, func(r *reader, _ arguments) {
		r.setInterfaceKey("bfd", "true")
		r.warn("BFD is on, but without the profile; set bfd-interval and bfd-multiplier")
	}),

	// Authentication.
	on(`ip ospf authentication(?: (?<type>null|message-digest))?`, func(r *reader, args arguments) {
		r.iface.auth.authType = fromLine(authType(args["type"]), r.line)
	}),
	on(`(?:ip )?ospf authentication-key {password:WORD}`, func(r *reader, args arguments) {
		r.setPassword(&r.iface.auth, args["password"])
	}),
	on(`(?:ip )?ospf message-digest-key {id:NUMBER} md5 {secret:WORD}`, func(r *reader, args arguments) {
		r.setMD5Key(&r.iface.auth, args.integer("id"), args["secret"])
	}),
}

var linkParamsCommands = []command{
	on(`link-params|exit-link-params`, ignore),
	on(`(?<no>no )?enable`, func(r *reader, args arguments) {
		r.iface.linkParams.enabled = !args.has("no")
		r.markUsed()
	}),
	on(`metric {metric:NUMBER}`, func(r *reader, args arguments) {
		r.setTEKey("te-metric", args["metric"])
	}),
	on(`max-bw {bytes:REAL}`, func(r *reader, args arguments) {
		r.setTEBandwidth(&r.iface.linkParams.maximum, args.float("bytes"))
	}),
	on(`max-rsv-bw {bytes:REAL}`, func(r *reader, args arguments) {
		r.setTEBandwidth(&r.iface.linkParams.reservable, args.float("bytes"))
	}),
	on(`unrsv-bw (?<priority>[0-7]) {bytes:REAL}`, func(r *reader, args arguments) {
		r.setTEBandwidth(&r.iface.linkParams.unreserved[args.integer("priority")], args.float("bytes"))
	}),
	on(`admin-grp (?:0[xX])?(?<mask>[[:xdigit:]]{1,8})`, (*reader).readAdminGroups),
	on(`packet-loss {percent:REAL}`, func(r *reader, args arguments) {
		r.setTEKey("loss", quote(args["percent"]+"%"))
	}),
	on(`delay {microseconds:NUMBER}(?<range> min \d+ max \d+)?`, func(r *reader, args arguments) {
		r.setTEKey("delay", quote(args["microseconds"]+"us"))
		if args.has("range") {
			r.warn("only the average is advertised")
		}
	}),
}

func (r *reader) setInterfaceKey(key, value string) {
	r.iface.settings.set(key, value, r.line)
}

// setTEKey sets a TE attribute of the interface. Any attribute enables link-params.
func (r *reader) setTEKey(key, value string) {
	r.iface.linkParams.enabled = true
	r.iface.linkParams.settings.set(key, value, r.line)
}

// setTEBandwidth stores one of the interface's TE bandwidths in bit/s, and enables link-params.
func (r *reader) setTEBandwidth(bandwidth *sourced[float64], bytesPerSecond float64) {
	r.iface.linkParams.enabled = true
	*bandwidth = fromLine(math.Round(8*bytesPerSecond), r.line)
}

// readAdminGroups translates a hexadecimal mask into a list of bit numbers.
func (r *reader) readAdminGroups(args arguments) {
	r.markUsed()
	mask, _ := strconv.ParseUint(args["mask"], 16, 32) // the pattern has checked it
	if mask == 0 {
		return
	}

	var bits []string
	for bit := range 32 {
		if mask&(1<<bit) != 0 {
			bits = append(bits, strconv.Itoa(bit))
		}
	}
	r.setTEKey("admin-groups", "["+strings.Join(bits, ", ")+"]")
}

// FRR silently truncates a secret to the length that its algorithm takes.
const (
	maxPasswordLen = 8
	maxMD5KeyLen   = 16
)

// notUTF8 is the warning for a secret that a TOML string cannot hold.
const notUTF8 = "it is not UTF-8, or is cut within a character; a secret can go into a secret-file"

func (r *reader) setPassword(auth *authentication, password string) {
	password = password[:min(len(password), maxPasswordLen)]
	if !utf8.ValidString(password) {
		r.warn(notUTF8)
		return
	}
	auth.password = fromLine(password, r.line)
}

func (r *reader) setMD5Key(auth *authentication, id uint64, secret string) {
	secret = secret[:min(len(secret), maxMD5KeyLen)]
	if !utf8.ValidString(secret) {
		r.warn(notUTF8)
		return
	}
	auth.md5Keys.set(id, fromLine(secret, r.line))
}
