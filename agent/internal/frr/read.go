package frr

import (
	"cmp"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"unicode/utf8"
)

// command is a form of statement. Its action gets the pattern's groups.
type command struct {
	pattern func() *regexp.Regexp // compiled on demand, or every agent would pay 1.5 MB for them
	action  func(r *reader, args []string)
}

const octet = `(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)`

const dotted = octet + `(?:\.` + octet + `){3}`

var placeholders = strings.NewReplacer(
	"NUMBER", `0*(\d{1,10})`, "WORD", `([^ ]+)`, "ADDRESS", `(`+dotted+`)`, "AREA", `(`+dotted+`|\d{1,10})`,
	"PREFIX", `(`+dotted+`/(?:3[0-2]|[12]?\d))`, "REAL", `(\d{1,14}(?:\.\d+)?(?:[eE]\+?(?:0?\d|1[0-3]))?)`,
)

func on(pattern string, action func(r *reader, args []string)) command {
	return command{sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile("^(?:" + placeholders.Replace(pattern) + ")$") }), action}
}

// reader fills a model. As in FRR, a block lasts until the next begins, whatever the indentation.
type reader struct {
	*model
	line   LineNumber
	block  []command
	link   *link
	clause *clause
}

func read(statements []statement, refused map[LineNumber]string) *model {
	r := &reader{block: zebraCommands, model: &model{
		referenceMbit: 100_000, prefixLists: make(map[string]prefixList), routeMaps: make(map[string]map[uint64]*clause),
		carried: make(map[LineNumber]bool), remarks: make(map[LineNumber]string),
	}}
	for _, s := range statements {
		r.line = s.line
		if why := refused[s.line]; why != "" {
			r.remark(why)
		} else if !r.try(r.block, s.text) && !r.try(globalCommands, s.text) {
			r.remark("not understood, or without an equivalent")
			if r.clause != nil && clauseWords.MatchString(s.text) {
				r.clause.unreadable = true
			}
		}
	}
	return r.model
}

func (r *reader) try(commands []command, text string) bool {
	for _, c := range commands {
		if match := c.pattern().FindStringSubmatch(text); match != nil {
			c.action(r, match[1:])
			return true
		}
	}
	return false
}

func (r *reader) remark(why string) { r.remarks[r.line] = why }

// accept is for statements that need no key.
func accept(r *reader, _ []string) { r.carried[r.line] = true }

func (r *reader) enter(block []command) {
	r.block, r.clause, r.carried[r.line] = block, nil, true
}

func (r *reader) here(value string) sourced[string] { return sourced[string]{value, r.line} }

// usable refuses what a TOML string cannot hold.
func (r *reader) usable(text string) bool {
	if !utf8.ValidString(text) {
		r.remark("it is not UTF-8, or is cut within a character; a secret can go into a secret-file")
	}
	return utf8.ValidString(text)
}

// The patterns have checked what these functions get.

func integer(digits string) uint64 {
	value, _ := strconv.ParseUint(digits, 10, 64)
	return value
}

func decimal(digits string) float64 {
	value, _ := strconv.ParseFloat(digits, 64)
	return value
}

func network(prefix string) netip.Prefix { return netip.MustParsePrefix(prefix).Masked() }

const backbone = "0.0.0.0"

func areaID(word string) string {
	id, err := strconv.ParseUint(word, 10, 32)
	if err != nil {
		return word
	}
	return netip.AddrFrom4([4]byte{byte(id >> 24), byte(id >> 16), byte(id >> 8), byte(id)}).String()
}

var zebraCommands = []command{
	on(`(?:ip )?router-id ADDRESS`, func(r *reader, a []string) { r.zebraID = r.here(quote(a[0])) }),
}

var globalCommands = []command{
	on(`frr (?:version|defaults) .*|hostname .*|(?:no )?service integrated-vtysh-config|line vty|Building configuration\.*|Current configuration:`, accept),
	on(`exit|quit|end|exit-vrf`, func(r *reader, _ []string) { r.enter(zebraCommands) }),
	on(`router ospf(?: vrf default)?`, func(r *reader, _ []string) { r.enter(routerCommands); r.hasOSPF = true }),
	on(`interface ([\w.:@+=-]+)(?: vrf default)?`, func(r *reader, a []string) { r.enter(interfaceCommands); r.link = r.links.at(a[0]) }),
	on(`route-map WORD (permit|deny) NUMBER`, (*reader).readClause),
	on(`ip prefix-list WORD(?: seq NUMBER)? (permit|deny) (?:any|PREFIX((?: [gl]e \d\d?){0,2}))`, (*reader).readListEntry),
	on(`ip route .*`, func(r *reader, _ []string) {
		r.remark("ospfte installs no static routes; keep staticd, or add it with ip route")
	}),
	// Other blocks have statements that look like OSPF's.
	on(`(?:router|interface|vrf|route-map|key chain|mpls ldp|bfd|segment-routing)(?: .*)?`, func(r *reader, _ []string) {
		r.enter(nil)
		r.remark("this block is not about OSPFv2 in the default VRF and instance, or is malformed")
	}),
}

func (r *reader) readListEntry(a []string) {
	list := r.prefixLists[a[0]]
	if list.entries == nil {
		list.entries = make(map[uint64]sourced[string])
	}
	sequence, prefix := cmp.Or(integer(a[1]), list.last/5*5+5), "any"
	if a[3] != "" {
		prefix = network(a[3]).String()
	}
	list.entries[sequence], list.last = r.here(a[2]+" "+prefix+a[4]), max(list.last, sequence)
	r.prefixLists[a[0]] = list
}

func (r *reader) readClause(a []string) {
	if r.routeMaps[a[0]] == nil {
		r.routeMaps[a[0]] = make(map[uint64]*clause)
	}
	clauses, sequence := r.routeMaps[a[0]], integer(a[2])
	if old := clauses[sequence]; old == nil || old.deny != (a[1] == "deny") {
		clauses[sequence] = &clause{line: r.line, deny: a[1] == "deny"}
	}
	r.block, r.clause = clauseCommands, clauses[sequence]
}

var clauseWords = regexp.MustCompile(`^(?:match|call|on-match|continue)\b`)

var clauseCommands = []command{
	on(`description .*`, accept),
	on(`match ip address prefix-list WORD`, func(r *reader, a []string) { r.clause.match = r.here(a[0]) }),
	on(`set (metric|tag) NUMBER`, func(r *reader, a []string) { r.clause.settings.set(a[0], a[1], r.line) }),
	on(`set metric-type type-([12])`, func(r *reader, a []string) { r.clause.settings.set("metric-type", a[0], r.line) }),
}
