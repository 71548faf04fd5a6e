package frr

// reader fills a model. As in FRR, a block lasts until the next begins, whatever the indentation.
type reader struct {
	*model
	line   LineNumber // of the current statement
	block  []command  // the commands of the current block
	iface  *iface     // of the latest "interface" block
	clause *clause    // nil outside a "route-map" block
}

// readModel reads all statements but the rejected ones, whose reasons become warnings.
func readModel(statements []statement, rejected map[LineNumber]string) *model {
	r := &reader{model: newModel(), block: topLevelCommands}
	for _, s := range statements {
		r.line = s.line
		if why := rejected[s.line]; why != "" {
			r.warn(why)
			continue
		}
		r.readStatement(s.text)
	}
	return r.model
}

// readStatement runs the first command that matches. The current block's commands come first.
func (r *reader) readStatement(text string) {
	for _, commands := range [][]command{r.block, globalCommands} {
		for _, c := range commands {
			if args, matches := c.match(text); matches {
				c.action(r, args)
				return
			}
		}
	}

	r.warn("not understood, or without an equivalent")
	if r.clause != nil && matchOrJump.MatchString(text) {
		r.clause.unsupported = true
	}
}

// warn records why the current statement is not translated in full.
func (r *reader) warn(why string) {
	r.warnings[r.line] = why
}

// markUsed keeps the current statement out of the omissions, even if no TOML line comes from it.
func (r *reader) markUsed() {
	r.used[r.line] = true
}

// ignore is the action for a statement that needs no translation.
func ignore(r *reader, _ arguments) {
	r.markUsed()
}

// enterBlock ends the current block, and starts one with the given commands.
func (r *reader) enterBlock(commands []command) {
	r.block = commands
	r.clause = nil
	r.markUsed()
}

// topLevelCommands apply only outside any block.
var topLevelCommands = []command{
	on(`(?:ip )?router-id {id:ADDRESS}`, func(r *reader, args arguments) {
		r.zebraRouterID = fromLine(quote(args["id"]), r.line)
	}),
}

// globalCommands apply anywhere, unless a command of the current block matches.
var globalCommands = []command{
	on(`frr (?:version|defaults) .*|hostname .*|(?:no )?service integrated-vtysh-config|line vty`, ignore),
	on(`Building configuration\.*|Current configuration:`, ignore), // from "show running-config"
	on(`exit|quit|end|exit-vrf`, func(r *reader, _ arguments) {
		r.enterBlock(topLevelCommands)
	}),
	on(`router ospf(?: vrf default)?`, func(r *reader, _ arguments) {
		r.enterBlock(routerCommands)
		r.hasOSPF = true
	}),
	on(`interface {name:INTERFACE}(?: vrf default)?`, func(r *reader, args arguments) {
		r.enterBlock(interfaceCommands)
		r.iface = r.interfaces.getOrAdd(args["name"])
	}),
	on(`route-map {name:WORD} (?<action>permit|deny) {sequence:NUMBER}`, (*reader).enterClause),
	on(`ip prefix-list {name:WORD}(?: seq {sequence:NUMBER})? (?<action>permit|deny) `+
		`(?:any|{prefix:PREFIX}(?<lengths>(?: [gl]e \d\d?){0,2}))`, (*reader).readPrefixListEntry),
	on(`ip route .*`, func(r *reader, _ arguments) {
		r.warn("ospfte installs no static routes; keep staticd, or add it with ip route")
	}),
	// Other blocks have statements that look like OSPF's, so they are entered with no commands.
	on(`(?:router|interface|vrf|route-map|key chain|mpls ldp|bfd|segment-routing)(?: .*)?`,
		func(r *reader, _ arguments) {
			r.enterBlock(nil)
			r.warn("this block is not about OSPFv2 in the default VRF and instance, or is malformed")
		}),
}
