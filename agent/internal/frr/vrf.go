package frr

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// VRF is the name of a VRF.
type VRF string

// DefaultVRF is FRR's name for the VRF of all that names no other.
const DefaultVRF VRF = "default"

// vrfLayout is what a file says about its VRFs as a whole. It takes a reading of its own, since a
// link's VRF may be named after its settings.
type vrfLayout struct {
	named    map[VRF]bool   // all that the file mentions, but the default one
	withOSPF map[VRF]bool   // those with a "router ospf"
	links    map[string]VRF // from "interface NAME vrf VRF"
	// placesLinks says that some link is put in a VRF other than the default one. FRR 8.2 and later
	// leave that to the kernel, and print no VRF for any link.
	placesLinks bool
}

func newVRFLayout() *vrfLayout {
	return &vrfLayout{named: make(map[VRF]bool), withOSPF: make(map[VRF]bool), links: make(map[string]VRF)}
}

func (l *vrfLayout) placeLink(name string, vrf VRF) {
	l.links[name] = vrf
	l.placesLinks = l.placesLinks || vrf != DefaultVRF
}

// vrfOfLink returns a link's VRF, or "" if the file does not tell.
func (l *vrfLayout) vrfOfLink(name string) VRF {
	switch {
	case l.links[name] != "":
		return l.links[name]
	case l.named[VRF(name)]: // the VRF's own device
		return VRF(name)
	case name == "lo", l.placesLinks:
		return DefaultVRF
	default:
		return ""
	}
}

// listWithOSPF returns the names of the VRFs that run OSPF, but for one.
func (l *vrfLayout) listWithOSPF(except VRF) []string {
	var names []string
	for _, vrf := range slices.Sorted(maps.Keys(l.withOSPF)) {
		if vrf != except {
			names = append(names, printable(string(vrf)))
		}
	}
	return names
}

// explainNoOSPF returns the error for a VRF without "router ospf".
func (l *vrfLayout) explainNoOSPF(vrf VRF) error {
	problem := fmt.Sprintf(`there is no "router ospf" for VRF %q`, vrf)
	if vrf != DefaultVRF && !l.named[vrf] {
		problem = fmt.Sprintf("the file has no VRF %q", vrf)
	}

	others := l.listWithOSPF(vrf)
	if len(others) == 0 {
		return fmt.Errorf("%s, and no other VRF has OSPF; is it the right file? "+
			"To import a numbered instance, remove its number from each line", problem)
	}
	return fmt.Errorf("%s; give --vrf one of those that have OSPF: %s", problem, strings.Join(others, ", "))
}

// mayBeOfAnotherOSPF reports whether a link's OSPF settings could as well be meant for another VRF.
func (m *model) mayBeOfAnotherOSPF(link string) bool {
	hasOtherOSPF := len(m.layout.withOSPF) > 1
	return hasOtherOSPF && m.layout.vrfOfLink(link) == ""
}

// isLoopback reports whether a link is "lo", or the device that takes its place in a VRF.
func (m *model) isLoopback(quotedName string) bool {
	if m.vrf == DefaultVRF {
		return quotedName == quote("lo")
	}
	return quotedName == quoteLinkName(string(m.vrf))
}

// vrfOf returns the VRF that the current statement is for.
func (r *reader) vrfOf(args arguments) VRF {
	return cmp.Or(VRF(args["vrf"]), r.blockVRF, DefaultVRF)
}

// isForOurVRF reports whether the current statement is for the VRF that is imported.
func (r *reader) isForOurVRF(args arguments) bool {
	return r.vrfOf(args) == r.vrf
}

// enterVRF stays at the top level for the default VRF, whose block takes the same commands.
func (r *reader) enterVRF(args arguments) {
	if r.vrfOf(args) == DefaultVRF {
		r.mayBeNested = true
		return
	}
	opens(vrfNode)(r, args)
}

func vrfCommands() []command {
	return append(perVRFCommands(false),
		on(`exit-vrf`, (*reader).exit),
		on(`netns name:WORD`, func(r *reader, args arguments) {
			if r.isForOurVRF(args) {
				r.warn("this VRF is a network namespace; remove the key vrf, and start ospfte in that namespace")
			}
		}),
		on(`[no] ipv6 route rest:TEXT`, ignore).needsZebra("static routes"),
		on(`[no] ipv6 <router-id|protocol> rest:TEXT`, ignore),
		outline(vrfOwner, `<ip|ipv6|vni|netns>`),
	)
}

// otherVRF returns the warning for a line of OSPF's in a VRF that is not imported.
func otherVRF(vrf VRF) string {
	name := printable(string(vrf))
	return fmt.Sprintf("it is for VRF %s, which --vrf %s imports", name, name)
}

// noteOtherVRFs says what remains to be imported, and what the file leaves open.
func (w *writer) noteOtherVRFs() {
	others := w.layout.listWithOSPF(w.vrf)
	if len(others) == 0 {
		return
	}
	w.note(fmt.Sprintf("other VRFs have OSPF too: %s; each needs an ospfte of its own, so import each with --vrf, "+
		"as in: ospfte import --vrf %s FILE", strings.Join(others, ", "), others[0]))
}
