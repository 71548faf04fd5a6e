package kernel

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"golang.org/x/sys/unix"
)

// tunnelReconciler brings the kernel in line with a TunnelSet.
//
// A cross-connect for labelled packets is an MPLS route. One for unlabelled packets is a policy
// rule, which selects a table whose only route has its next hops. On a shaped link, each tunnel also
// has an HTB class.
//
// It keeps a record of what is installed, and reads again only what invalidate has named.
type tunnelReconciler struct {
	socket   *netlinkSocket
	steering *steering
	// syncRules calls steering.sync, for which only the owner knows the QoS classes' routes.
	syncRules func() error
	// watch is told which tables and labels matter, before they are read or changed.
	watch func(watchedRoutes) error

	options Options
	former  []Options // those whose rules and routes may still be in the kernel
	// awaitsRanges says that a client has yet to name its labels, which may have a former protocol.
	awaitsRanges bool

	failedNeighbors failedNeighbors
	repairDue       bool // a link has failed or failedNeighbors has changed, and the labels do not show it yet

	links     tunnelLinks
	linksRead bool // links is up to date
	usedLinks map[LinkIndex]bool
	rulesRead bool
	tables    exitTables
	labels    labelRoutes
	shapers   shapers

	forwardingErr error // of the last sync
}

func newTunnelReconciler(socket *netlinkSocket, options Options, s *steering, sync func() error) *tunnelReconciler {
	s.wantTunnels(nil)
	return &tunnelReconciler{
		socket:    socket,
		steering:  s,
		syncRules: sync,
		watch:     func(watchedRoutes) error { return nil },
		options:   options,
		tables:    newExitTables(socket),
		labels:    labelRoutes{socket: socket},
		shapers:   newShapers(socket, options.VRF),
	}
}

// tunnelChanges is what something else may have changed in the kernel.
type tunnelChanges struct {
	everything bool
	rules      bool
	labels     bool               // a label route or a sysctl of MPLS
	links      map[LinkIndex]bool // their state or their addresses
	lost       map[LinkIndex]bool // those of links that have gone down
	deleted    bool               // one of links has been deleted
	queues     map[LinkIndex]bool
	tables     map[Table]bool
}

// invalidate makes the next sync read what has changed. It reports whether that needs a sync.
func (t *tunnelReconciler) invalidate(changes tunnelChanges) bool {
	for link := range changes.lost {
		t.loseLink(link)
	}
	if changes.everything {
		t.linksRead = false
		t.rulesRead = false
		t.labels.invalidate()
		t.tables.invalidateAll()
		t.shapers.invalidateAll()
		return true
	}

	matters := changes.rules || changes.labels || len(changes.tables) > 0
	if changes.rules {
		t.rulesRead = false
	}
	// A label route outlasts anything that happens to its link, except deletion.
	if changes.labels || changes.deleted {
		t.labels.invalidate()
	}
	maps.Copy(t.tables.unread, changes.tables)

	// The kernel deletes the routes of a link that goes down or loses its last address, and says nothing.
	t.tables.invalidateLinks(changes.links)
	for link := range changes.links {
		t.linksRead = false
		if t.usedLinks[link] {
			t.shapers.invalidate(link)
			matters = true
		}
	}
	for link := range changes.queues {
		if t.shapers.invalidate(link) {
			matters = true
		}
	}
	return matters
}

// follows reports whether other options would leave the tunnels' routes where they are.
func (t *tunnelReconciler) follows(options *Options) bool {
	current := &t.options
	return current.ClassTables == options.ClassTables && current.Table == options.Table &&
		current.protocol() == options.protocol()
}

// changeOptions makes the next sync move the tunnels' tables and routes.
func (t *tunnelReconciler) changeOptions(options Options) {
	t.former = append(t.former, t.options)
	t.options = options
	t.tables.swept = false
	t.invalidate(tunnelChanges{everything: true})
}

// sync installs the wanted cross-connects, removes all others, and plans the changes to the queues.
// It returns the cross-connects that are not installed, by index, or an error if it could not read
// the kernel.
func (t *tunnelReconciler) sync(wanted *TunnelSet) (map[int]Refusal, error) {
	t.usedLinks = wanted.links()

	// A failure may come from a change whose notification is still on its way. It costs an LSP, so it
	// counts only if it is repeated after the kernel has been read.
	const attempts = 2
	var refused map[int]Refusal
	for range attempts {
		if err := t.read(wanted); err != nil {
			t.forwardingErr = fmt.Errorf("reading the tunnels' state: %w", err)
			return nil, t.forwardingErr
		}
		refused, t.forwardingErr = t.syncForwarding(wanted)
		if t.forwardingErr == nil {
			break
		}
		t.linksRead = false
	}
	if t.forwardingErr == nil && !t.awaitsRanges {
		t.former = nil
	}
	t.shapers.plan(wanted)
	return refused, nil
}

// err returns all that the last sync, and the work on the queues since, have failed to do.
func (t *tunnelReconciler) err() error {
	return errors.Join(t.forwardingErr, t.shapers.err())
}

func (t *tunnelReconciler) owners() tunnelOwners {
	return append(slices.Clone(t.former), t.options)
}

// read brings the record of the kernel up to date.
func (t *tunnelReconciler) read(wanted *TunnelSet) error {
	owners := t.owners()
	if !t.linksRead {
		links, err := readTunnelLinks()
		if err != nil {
			return err
		}
		t.links = links
		t.linksRead = true
	}
	if !t.rulesRead {
		if err := t.steering.read(t.socket, owners...); err != nil {
			return err
		}
		t.rulesRead = true
	}
	if err := t.tables.read(owners); err != nil {
		return err
	}
	if err := t.watch(t.tables.watched(&t.options, wanted.Labels)); err != nil {
		return err
	}
	return t.labels.read(wanted.Labels, owners)
}

// syncForwarding brings everything but the queues in line. A rule is added after the table and the
// mark that it needs, and a table is emptied after its last rule is deleted.
func (t *tunnelReconciler) syncForwarding(wanted *TunnelSet) (map[int]Refusal, error) {
	sysctlErr := t.labels.enable(wanted, t.links, t.options.VRF)
	failures := make(map[int]error)
	labelsErr := t.labels.sync(wanted.CrossConnects, t.labelPaths(), t.options.protocol(), failures)

	exits := t.assignTables(wanted)
	watchErr := t.watch(t.tables.watched(&t.options, wanted.Labels))
	rules := make(map[tunnelRule]bool)
	for i, exit := range exits {
		if exit == nil {
			continue
		}
		err := t.tables.install(exit, t.links, t.options.protocol())
		if err != nil {
			failures[i] = err
		}
		// While a link is down its rules stay, and find nothing in their table.
		if err == nil || isLinkDown(err) {
			rules[exit.ruleFor(&wanted.CrossConnects[i])] = true
		}
	}

	t.steering.wantTunnels(rules)
	rulesErr := t.syncRules()
	if rulesErr != nil {
		t.rulesRead = false
	}
	unusedErr := t.tables.deleteUnused()

	refused := make(map[int]Refusal)
	for i, err := range failures {
		refused[i] = Refusal{Reason: err, Temporary: isLinkDown(err)}
	}
	for i, exit := range exits {
		if exit == nil || failures[i] != nil {
			continue
		}
		if err := t.steering.whyLacks(exit.ruleFor(&wanted.CrossConnects[i])); err != nil {
			refused[i] = Refusal{Reason: err}
		}
	}
	return refused, errors.Join(sysctlErr, firstFailure(failures), labelsErr, watchErr, rulesErr, unusedErr)
}

// assignTables returns the exit of each cross-connect, or nil for one of labelled packets.
func (t *tunnelReconciler) assignTables(wanted *TunnelSet) []*tunnelExit {
	// Another program uses a table also if a rule of its selects it, or if it is a VRF's.
	othersTables := t.links.vrfTables()
	for _, rule := range t.steering.foreign {
		othersTables[rule.table] = true
	}
	usable := func(table Table) bool { return t.options.isTunnelTable(table) && !othersTables[table] }

	exits := t.tables.want(wanted.CrossConnects, usable)
	t.tables.assign(exits, &t.options, usable, t.steering.tunnelTablesInUse(&t.options))
	return exits
}

// links returns every link that the set names by its index.
func (s *TunnelSet) links() map[LinkIndex]bool {
	links := make(map[LinkIndex]bool)
	for i := range s.CrossConnects {
		for _, hop := range s.CrossConnects[i].NextHops {
			links[hop.Link] = true
		}
		if standby := s.CrossConnects[i].Standby.Link; standby != 0 {
			links[standby] = true
		}
	}
	for _, link := range s.MPLSLinks {
		links[link] = true
	}
	for link := range s.Shaped {
		links[link] = true
	}
	return links
}

// firstFailure stands for them all, since thousands of cross-connects can fail for one reason.
func firstFailure(failures map[int]error) error {
	if len(failures) == 0 {
		return nil
	}
	return failures[slices.Min(slices.Collect(maps.Keys(failures)))]
}

func isLinkDown(err error) bool {
	return errors.Is(err, unix.ENETDOWN) || errors.Is(err, unix.ENODEV)
}

// tunnelOwners are the options under which what is found in the kernel can be ours. The last are
// the current ones.
type tunnelOwners []Options

// protocols includes ospf, which an earlier run may have had.
func (owners tunnelOwners) protocols() []Protocol {
	protocols := []Protocol{ProtocolOSPF}
	for i := range owners {
		protocols = append(protocols, owners[i].protocol())
	}
	slices.Sort(protocols)
	return slices.Compact(protocols)
}

// haveProtocol is for labels. It does not presume that ospf is ours, since zebra's segments have it too.
func (owners tunnelOwners) haveProtocol(protocol Protocol) bool {
	return slices.ContainsFunc(owners, func(o Options) bool { return o.protocol() == protocol })
}

func (owners tunnelOwners) haveTable(table Table) bool {
	return slices.ContainsFunc(owners, func(o Options) bool { return o.isTunnelTable(table) })
}
