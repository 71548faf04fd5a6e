package frr

import (
	"cmp"
	"math/bits"
	"net/netip"
	"strconv"
	"strings"
)

// reader fills a model as vtysh would fill FRR's daemons. Indentation and "!" mean nothing: a block
// ends at "exit", or at a statement that only an enclosing node knows.
type reader struct {
	*model
	grammar *grammar
	line    LineNumber // of the current statement

	node         nodeID
	blockOwner   owner  // if the current block is not OSPF's
	blockVRF     VRF    // if the current block names one
	elsewhere    string // the warning for each line, if the current block is for another VRF or OSPF instance
	inIPv6Family bool   // the current block is an address family of IPv6
	// mayBeNested is set after a statement that is not understood, and so may have opened a block.
	mayBeNested bool

	// What the current block configures.
	router  *instance
	iface   *iface
	clause  *clause
	chain   keyChain
	key     *chainKey
	profile *bfdProfile
}

// readModel reads all statements but the rejected ones, whose reasons become warnings.
func readModel(g *grammar, statements []statement, m *model, rejected map[LineNumber]string) *model {
	r := &reader{model: m, grammar: g, node: configNode}
	for _, s := range statements {
		r.line = s.line
		r.readStatement(s, rejected[s.line])
	}
	return r.model
}

func (r *reader) readStatement(s statement, rejection string) {
	switch s.text {
	case "end": // vtysh skips it in a file, though not its abbreviation
		return
	case "Building configuration...", "Current configuration:": // from "show running-config"
		return
	}

	words := strings.Split(s.text, " ")
	found, node, result := r.grammar.lookUp(words, r.node)
	if result != matched {
		r.readFailure(words, result)
		return
	}
	r.readings[r.line] = found
	r.moveTo(node)
	if rejection != "" {
		r.warn(rejection)
		return
	}

	wasElsewhere := r.elsewhere != ""
	r.owners[r.line] = r.blockOwner
	if found.command.owner != "" {
		r.owners[r.line] = found.command.owner
	}
	args := found.arguments()
	if vrf := r.vrfOf(args); vrf != DefaultVRF {
		r.layout.named[vrf] = true
	}
	if use := found.command.zebraUse; use != "" {
		r.recordZebraUse(use, words, args)
	}
	found.command.action(r, args)
	if wasElsewhere && r.elsewhere != "" && r.owners[r.line] == "" {
		r.warn(r.elsewhere)
	}
	if r.clause != nil {
		r.clause.lines = append(r.clause.lines, r.line)
	}
}

// readFailure notes a statement that FRR 8.4 refuses. The current block goes on.
func (r *reader) readFailure(words []string, result outcome) {
	if r.node == configNode || r.blockOwner != "" {
		r.mayBeNested = true
	}

	why := r.explainFailure(words, result)
	if r.blockOwner == "" || r.isOSPFCommand(words) {
		r.warn(why)
		return
	}
	r.owners[r.line] = r.blockOwner
	if r.clause != nil {
		r.readFailureInClause(words, result, why)
	}
}

func (r *reader) explainFailure(words []string, result outcome) string {
	switch {
	case r.node == enableNode:
		return `FRR ignores it, since an "exit" too many has ended the configuration; remove that to have it read`
	case result == ambiguous:
		return "FRR refuses it as ambiguous; write its keywords in full"
	case result == incomplete:
		return "FRR refuses it as incomplete; complete it"
	case r.grammar.isKnownInOSPFBlock(words):
		return "FRR refuses it here, outside its block; move it there to have it read"
	default:
		return "not a command of FRR 8.4, or a value is out of range; correct it, or set the like by hand"
	}
}

// isOSPFCommand reports whether a statement in another daemon's block can only be meant for OSPF.
func (r *reader) isOSPFCommand(words []string) bool {
	found, result := match(words, r.grammar[interfaceNode].commands, frr8Tier)
	if result == matched && found.arguments().has("ospf") {
		return true
	}
	found, result = match(words, r.grammar[routerNode].commands, frr8Tier)
	return result == matched && found.arguments().has("network")
}

// moveTo makes the current node, or one that encloses it, the current one.
func (r *reader) moveTo(node nodeID) {
	r.node = node
	if node != addressFamilyNode {
		r.inIPv6Family = false
	}
	if node <= configNode {
		r.blockOwner = ""
		r.blockVRF = ""
		r.elsewhere = ""
		r.clause = nil
	}
}

// enter starts a block.
func (r *reader) enter(node nodeID) {
	if r.node == configNode {
		r.blockOwner = r.owners[r.line]
		r.mayBeNested = false
	}
	r.node = node
}

// exit ends the current block. At the top level it ends configuration mode, unless it may belong to
// a block that we did not recognise.
func (r *reader) exit(arguments) {
	if r.node != configNode || !r.mayBeNested {
		r.moveTo(r.grammar[r.node].parent)
	}
}

// warn records why the current statement is not translated in full.
func (r *reader) warn(why string) {
	r.warnings[r.line] = why
}

// refuse records that FRR does not carry out the current statement.
func (r *reader) refuse(why string) {
	r.warn("FRR refuses it " + why)
}

// store sets a key from the current statement, or removes it if the statement is negated.
func (r *reader) store(s *settings, args arguments, key, value string) {
	if args.negated() {
		delete(*s, key)
		return
	}
	s.set(key, value, r.line)
}

// unlessNegated returns a value from the current statement, or an unset one if that is negated.
func unlessNegated[T any](r *reader, args arguments, value T) sourced[T] {
	if args.negated() {
		return sourced[T]{}
	}
	return fromLine(value, r.line)
}

// ignore is the action for a statement that needs no translation.
func ignore(*reader, arguments) {}

// commonCommands apply in every node of configuration mode.
func commonCommands() []command {
	return []command{
		on(`<exit|quit>`, (*reader).exit),
		on(`end`, func(r *reader, _ arguments) { r.moveTo(enableNode) }),
		on(`<list [permutations]|find regex:TEXT|output file name:WORD|no output file [name:WORD]>`, ignore),
	}
}

func enableCommands() []command {
	return []command{
		on(`configure [terminal]`, func(r *reader, _ arguments) { r.moveTo(configNode) }),
		on(`<exit|quit|write [memory|file]>`, ignore),
	}
}

const otherInstance = "it is for another OSPF instance; give that an ospfte of its own, or leave it to FRR"

// zebraProtocols are the route sources that zebra's commands can name.
const zebraProtocols = `<kernel|connected|static|rip|ospf|isis|bgp|eigrp|nhrp|table|vnc|babel|openfabric|any>`

// configCommands are those of the top level that bear on OSPF, apart from the listCommands.
func configCommands() []command {
	return append(perVRFCommands(true),
		on(`frr version number:WORD [rest:TEXT]`, func(r *reader, args arguments) {
			major, _, _ := strings.Cut(args["number"], ".")
			r.release, _ = strconv.Atoi(major)
		}),
		on(`frr defaults rest:TEXT`, ignore).or(`[no] hostname ~name:WORD`).
			or(`[no] service integrated-vtysh-config`),
		on(`<configure [terminal]|write [memory|file]>`, ignore).later(), // in a pasted session
		on(`[no] router ospf [instance:1-65535] [vrf vrf:WORD]`, (*reader).enterRouter),
		on(`interface name:WORD [vrf vrf:WORD]`, (*reader).enterInterface),
		on(`no interface name:WORD [vrf vrf:WORD]`, func(r *reader, _ arguments) {
			r.refuse("while the link exists, so its settings were kept; delete them if the link is gone")
		}),
		on(`[no] route-map name:WORD action:<permit|deny> sequence:1-65535`, (*reader).enterClause).
			or(`no route-map name:WORD`).of(policyOwner),
		on(`[no] key chain name:WORD`, (*reader).enterKeyChain).of(keyChainOwner),

		on(`[no] ip import-table table:1-252 [distance distance:1-255] [route-map map:WORD]`,
			func(r *reader, args arguments) {
				if r.isForOurVRF(args) {
					r.importedTables[args["table"]] = unlessNegated(r, args, args["map"])
				}
			}).of(zebraOwner).needsZebra("imported tables"),
	)
}

// perVRFCommands are those that both the top level and a "vrf" block have. At the top level, some
// can name a VRF.
func perVRFCommands(atTopLevel bool) []command {
	routerID := `id:ADDRESS`
	routeOptions := `tag tag:1-4294967295|distance:1-255|label labels:WORD|table table:1-4294967295|` +
		`nexthop-vrf via:WORD|onlink|color color:1-4294967295`
	if atTopLevel {
		routerID += ` [vrf vrf:WORD]`
		routeOptions += `|vrf vrf:WORD`
	}

	return []command{
		on(`[no] [ip] router-id ~<`+routerID+`>`, func(r *reader, args arguments) {
			if r.isForOurVRF(args) {
				r.zebraRouterID = unlessNegated(r, args, quote(args["id"]))
			}
		}),
		on(`[no] ip protocol source:`+zebraProtocols+` ~<route-map map:WORD>`, (*reader).readInstallFilter).
			of(zebraOwner),
		on(`[no] ip route <prefix:PREFIX|address:ADDRESS mask:ADDRESS> `+
			`<gateway:ADDRESS [link:WORD]|link:<reject|blackhole>|link:WORD> [{`+routeOptions+`}]`,
			(*reader).readStaticRoute).of(staticOwner).needsZebra("static routes"),
		on(`[no] ip route prefix:PREFIX gateway:ADDRESS [link:WORD] `+
			`{tag tag:1-4294967295|distance:1-255|onlink|bfd [multi-hop] [source source:ADDRESS] [profile name:WORD]}`,
			(*reader).readStaticRoute).of(staticOwner).needsZebra("static routes").later(),
		on(`[no] ip route rest:TEXT`, func(r *reader, args arguments) {
			if r.isForOurVRF(args) {
				r.warn("not understood; if it has a tag and is redistributed, set the tag in a [[redistribute.rule]]")
			}
		}).needsZebra("static routes").later(),
	}
}

func (r *reader) enterRouter(args arguments) {
	vrf := r.vrfOf(args)
	isNumbered := args.has("instance")
	if args.negated() {
		if !isNumbered {
			r.removeRouter(vrf)
		}
		return
	}

	r.enter(routerNode)
	if !isNumbered {
		r.layout.withOSPF[vrf] = true
	}
	switch {
	case isNumbered:
		r.enterOtherRouter(otherInstance)
	case vrf != r.vrf:
		r.enterOtherRouter(otherVRF(vrf))
	default:
		if r.ospf == nil {
			r.ospf = newInstance(r.line)
		}
		r.router = r.ospf
	}
}

func (r *reader) removeRouter(vrf VRF) {
	delete(r.layout.withOSPF, vrf)
	if vrf == r.vrf {
		r.ospf = nil
	}
}

// enterOtherRouter starts a "router ospf" block that is read, but not imported.
func (r *reader) enterOtherRouter(why string) {
	r.elsewhere = why
	r.router = newInstance(r.line)
	r.warn(why)
}

func (r *reader) enterInterface(args arguments) {
	name := args["name"]
	r.enter(interfaceNode)
	if args.has("vrf") {
		r.layout.placeLink(name, r.vrfOf(args))
	}

	vrf := cmp.Or(VRF(args["vrf"]), r.layout.vrfOfLink(name), r.vrf)
	if vrf != r.vrf {
		r.elsewhere = otherVRF(vrf)
		r.iface = new(iface)
		return
	}
	r.iface = getOrAdd(&r.interfaces, name)
	r.iface.mayBeForeign = r.mayBeOfAnotherOSPF(name)
}

// readInstallFilter reads "ip protocol". Its "no" form does nothing if it names another route map.
func (r *reader) readInstallFilter(args arguments) {
	if !r.isForOurVRF(args) {
		return
	}
	source := args["source"]
	if args.negated() && args.has("map") && args["map"] != r.installFilters[source].value {
		return
	}
	r.installFilters[source] = unlessNegated(r, args, args["map"])
}

// readStaticRoute records the routes that "redistribute static" takes.
func (r *reader) readStaticRoute(args arguments) {
	if !r.isForOurVRF(args) || (args.has("table") && args["table"] != "254") {
		return
	}

	id := staticRouteID{nextHop: args["gateway"] + " " + args["link"]}
	if args.has("prefix") {
		id.prefix = args.prefix("prefix")
	} else {
		length := bits.LeadingZeros32(^bitsOf(args.address("mask")))
		id.prefix = netip.PrefixFrom(args.address("address"), length).Masked()
	}

	if args.negated() {
		delete(r.staticRoutes, id)
		return
	}
	r.staticRoutes[id] = staticRoute{line: r.line, distance: max(args.integer("distance"), 1), tag: args.integer("tag")}
}
