package frr

import (
	"fmt"
	"math"
	"strconv"
)

const timers = `(hello-interval|dead-interval|retransmit-interval|transmit-delay)`

func seconds(digits string) string { return quote(digits + "s") }

func (r *reader) set(key, value string) { r.link.settings.set(key, value, r.line) }

var interfaceCommands = []command{
	on(`description .*|no shutdown`, accept),
	on(`ip address PREFIX`, func(r *reader, a []string) {
		r.link.subnets = append(r.link.subnets, network(a[0]))
		r.remark("ospfte sets no addresses; keep zebra, or add it with ip address")
	}),
	on(`bandwidth NUMBER`, func(r *reader, a []string) { r.link.mbit = sourced[float64]{decimal(a[0]), r.line} }),
	on(`ip ospf area AREA`, func(r *reader, a []string) {
		if len(r.networks.keys) > 0 {
			r.remark("FRR refuses it after a network statement")
			return
		}
		r.link.area = r.here(areaID(a[0]))
	}),
	on(`(?:ip )?ospf (cost|priority) NUMBER`, func(r *reader, a []string) { r.set(a[0], a[1]) }),
	on(`(?:ip )?ospf network (broadcast|non-broadcast|point-to-point|point-to-multipoint)`, func(r *reader, a []string) { r.set("network", quote(a[0])) }),
	on(`(?:ip )?ospf `+timers+` NUMBER`, func(r *reader, a []string) { r.set(a[0], seconds(a[1])) }),
	on(`ip ospf dead-interval minimal hello-multiplier ([2-9]|1\d|20)`, func(r *reader, a []string) {
		r.set("hello-interval", quote(fmt.Sprintf("%dms", 1000/integer(a[0]))))
		r.set("dead-interval", seconds("1"))
	}),
	on(`(no )?ip ospf passive`, func(r *reader, a []string) { r.link.passive = sourced[bool]{a[0] == "", r.line} }),
	on(`ip ospf (mtu-ignore|bfd)`, func(r *reader, a []string) { r.set(a[0], "true") }),
	on(`ip ospf bfd NUMBER NUMBER NUMBER`, func(r *reader, a []string) {
		r.set("bfd", "true")
		r.set("bfd-multiplier", a[0])
		r.set("bfd-interval", quote(fmt.Sprintf("%dms", max(integer(a[1]), integer(a[2])))))
	}),
	on(`ip ospf bfd profile WORD`, func(r *reader, _ []string) {
		r.set("bfd", "true")
		r.remark("BFD is on, but without the profile; set bfd-interval and bfd-multiplier")
	}),
	on(`ip ospf authentication(?: (null|message-digest))?`, func(r *reader, a []string) { r.link.mode = r.authMode(a[0]) }),
	on(`(?:ip )?ospf authentication-key WORD`, func(r *reader, a []string) { r.readPassword(&r.link.credentials, a[0]) }),
	on(`(?:ip )?ospf message-digest-key NUMBER md5 WORD`, func(r *reader, a []string) { r.readKey(&r.link.credentials, a[0], a[1]) }),

	// These words mean nothing to an interface, so its block serves for link-params too.
	on(`link-params|exit-link-params`, accept),
	on(`(no )?enable`, func(r *reader, a []string) { r.link.linkParams, r.carried[r.line] = a[0] == "", true }),
	on(`metric NUMBER`, func(r *reader, a []string) { r.setTE("te-metric", a[0]) }),
	on(`max-bw REAL`, func(r *reader, a []string) { r.link.maximum = r.bytesPerSecond(a[0]) }),
	on(`max-rsv-bw REAL`, func(r *reader, a []string) { r.link.reservable = r.bytesPerSecond(a[0]) }),
	on(`unrsv-bw ([0-7]) REAL`, func(r *reader, a []string) { r.link.unreserved[integer(a[0])] = r.bytesPerSecond(a[1]) }),
	on(`admin-grp (?:0[xX])?([[:xdigit:]]{1,8})`, (*reader).readGroups),
	on(`packet-loss REAL`, func(r *reader, a []string) { r.setTE("loss", quote(a[0]+"%")) }),
	on(`delay NUMBER( min \d+ max \d+)?`, func(r *reader, a []string) {
		if r.setTE("delay", quote(a[0]+"us")); a[1] != "" {
			r.remark("only the average is advertised")
		}
	}),
}

func (r *reader) setTE(key, value string) {
	r.link.linkParams = true
	r.link.te.set(key, value, r.line)
}

func (r *reader) bytesPerSecond(digits string) sourced[float64] {
	r.link.linkParams = true
	return sourced[float64]{math.Round(8 * decimal(digits)), r.line}
}

func (r *reader) readGroups(a []string) {
	mask, _ := strconv.ParseUint(a[0], 16, 32)
	list, separator := "", ""
	for bit := range 32 {
		if mask>>bit&1 != 0 {
			list, separator = list+separator+strconv.Itoa(bit), ", "
		}
	}
	if r.carried[r.line] = true; mask != 0 {
		r.setTE("admin-groups", "["+list+"]")
	}
}

func (r *reader) authMode(word string) sourced[authMode] {
	return sourced[authMode]{authMode(word), r.line}
}

// FRR silently cuts a secret to the length that its algorithm takes.

func (r *reader) readPassword(c *credentials, secret string) {
	if secret = secret[:min(len(secret), 8)]; r.usable(secret) {
		c.password = r.here(secret)
	}
}

func (r *reader) readKey(c *credentials, id, secret string) {
	if secret = secret[:min(len(secret), 16)]; r.usable(secret) {
		*c.keys.at(integer(id)) = r.here(secret)
	}
}
