package frr

import (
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

	node       nodeID
	blockOwner owner // if the current block is not OSPF's
	elsewhere  bool  // the current block is for another VRF or OSPF instance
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
func readModel(g *grammar, statements []statement, rejected map[LineNumber]string) *model {
	r := &reader{model: newModel(), grammar: g, node: configNode}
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

	wasElsewhere := r.elsewhere
	r.owners[r.line] = r.blockOwner
	if found.command.owner != "" {
		r.owners[r.line] = found.command.owner
	}
	args := found.arguments()
	r.hasVRFs = r.hasVRFs || !isDefaultVRF(args)
	found.command.action(r, args)
	if wasElsewhere && r.elsewhere && r.owners[r.line] == "" {
		r.warn(otherInstance)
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
	if node <= configNode {
		r.blockOwner = ""
		r.elsewhere = false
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

const otherInstance = "it is for another VRF or OSPF instance; give that an ospfte of its own, or leave it to FRR"

// zebraProtocols are the route sources that zebra's commands can name.
const zebraProtocols = `<kernel|connected|static|rip|ospf|isis|bgp|eigrp|nhrp|table|vnc|babel|openfabric|any>`

// configCommands are those of the top level that bear on OSPF, apart from the listCommands.
func configCommands() []command {
	return []command{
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

		on(`[no] [ip] router-id ~<id:ADDRESS [vrf vrf:WORD]>`, func(r *reader, args arguments) {
			if isDefaultVRF(args) {
				r.zebraRouterID = unlessNegated(r, args, quote(args["id"]))
			}
		}),
		on(`[no] ip protocol source:`+zebraProtocols+` ~<route-map map:WORD>`, (*reader).readInstallFilter).
			of(zebraOwner),
		on(`[no] ip import-table table:1-252 [distance distance:1-255] [route-map map:WORD]`,
			func(r *reader, args arguments) {
				r.importedTables[args["table"]] = unlessNegated(r, args, args["map"])
			}).of(zebraOwner),
		on(`[no] ip route <prefix:PREFIX|address:ADDRESS mask:ADDRESS> `+
			`<gateway:ADDRESS [link:WORD]|link:<reject|blackhole>|link:WORD> `+
			`[{tag tag:1-4294967295|distance:1-255|vrf vrf:WORD|label labels:WORD|table table:1-4294967295|`+
			`nexthop-vrf via:WORD|onlink|color color:1-4294967295}]`, (*reader).readStaticRoute).of(staticOwner),
		on(`[no] ip route prefix:PREFIX gateway:ADDRESS [link:WORD] `+
			`{tag tag:1-4294967295|distance:1-255|onlink|bfd [multi-hop] [source source:ADDRESS] [profile name:WORD]}`,
			(*reader).readStaticRoute).of(staticOwner).later(),
		on(`[no] ip route rest:TEXT`, func(r *reader, _ arguments) {
			r.warn("not understood; if this route is to lose to OSPF's, give it a kernel metric above OSPF's")
		}).later(),
	}
}

func isDefaultVRF(args arguments) bool {
	return !args.has("vrf") || args["vrf"] == "default"
}

func (r *reader) enterRouter(args arguments) {
	isOurs := isDefaultVRF(args) && !args.has("instance")
	if args.negated() {
		if isOurs {
			r.ospf = nil
		}
		return
	}

	r.enter(routerNode)
	if !isOurs {
		r.elsewhere = true
		r.router = newInstance(r.line)
		r.warn(otherInstance)
		return
	}
	if r.ospf == nil {
		r.ospf = newInstance(r.line)
	}
	r.router = r.ospf
}

func (r *reader) enterInterface(args arguments) {
	r.enter(interfaceNode)
	if !isDefaultVRF(args) {
		r.elsewhere = true
		r.iface = new(iface)
		return
	}
	r.iface = getOrAdd(&r.interfaces, args["name"])
}

// readInstallFilter reads "ip protocol". Its "no" form does nothing if it names another route map.
func (r *reader) readInstallFilter(args arguments) {
	source := args["source"]
	if args.negated() && args.has("map") && args["map"] != r.installFilters[source].value {
		return
	}
	r.installFilters[source] = unlessNegated(r, args, args["map"])
}

// readStaticRoute records the routes of the main table, which compete with OSPF's.
func (r *reader) readStaticRoute(args arguments) {
	if !isDefaultVRF(args) || (args.has("table") && args["table"] != "254") {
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
