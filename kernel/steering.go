package kernel

import (
	"errors"
	"fmt"
	"maps"
	"slices"
)

// steering installs the policy rules that send packets to the tables of the QoS classes and the
// tunnels, and on older kernels the marks that those rules select by.
//
// It promises that a packet which is on no class route and in no tunnel goes as it would without us,
// and that no packet gets past another owner's rule. Where the host keeps it from steering all of a
// class's packets, it reports an Obstacle.
type steering struct {
	markTable string // the name of its nftables table
	// The kinds of rule that it is in charge of. It leaves the others alone.
	hasClasses, hasTunnels bool
	tunnels                []tunnelRule // those that are wanted, in order

	// What is known of the kernel.
	method    selectionMethod
	installed installedRules // nil until the first read
	foreign   []policyRule
	host      *hostFacts // nil until it is needed
	marks     nftTable
	tables    watchedTables

	// The outcome of the last sync.
	current  *steeringPlan // what is installed; nil if anything but the routes may have changed since
	swept    bool          // no rule of an earlier run is left
	obstacle Obstacle
	lacking  map[tunnelRule]error
}

// selectionMethod says how rules select the packets that have a DSCP.
type selectionMethod uint8

const (
	methodUnknown selectionMethod = iota
	// selectByDSCP needs Linux 6.12. It changes nothing in the packet.
	selectByDSCP
	// selectByMark has nftables put the DSCP into the mark while the packet is routed; see marks.go.
	selectByMark
)

// wantTunnels sets the tunnels' rules for the next sync, and takes charge of that kind of rule. The
// first call must be followed by a read.
func (s *steering) wantTunnels(rules map[tunnelRule]bool) {
	s.hasTunnels = true
	s.current = nil
	s.tunnels = mergeTunnelRules(s.tunnels, rules)
}

// hasTransitTunnel reports whether a wanted tunnel has an incoming link. Such tunnels rank first.
func (s *steering) hasTransitTunnel() bool {
	return len(s.tunnels) > 0 && s.tunnels[0].incoming != ""
}

// whyLacks returns why the last sync has not installed a wanted rule of a tunnel, or nil if it has.
func (s *steering) whyLacks(rule tunnelRule) error {
	return s.lacking[rule]
}

// tunnelTablesInUse returns the tunnels' tables that our installed rules select.
func (s *steering) tunnelTablesInUse(options *Options) map[Table]bool {
	tables := make(map[Table]bool)
	for rule := range s.installed.all {
		if options.isTunnelRule(rule) {
			tables[rule.table] = true
		}
	}
	return tables
}

// read learns the kernel's rules. Ours are those that any of the given options describe, of which
// the last are the current ones.
func (s *steering) read(socket *netlinkSocket, owned ...Options) error {
	rules, err := retryDump(socket.dumpRules)
	if err != nil {
		return fmt.Errorf("listing rules: %w", err)
	}
	s.host = nil
	mayHaveLeftovers := s.hasClasses && !s.swept
	if mayHaveLeftovers {
		if err := s.readHost(socket); err != nil {
			return err
		}
	}
	s.installed = make(installedRules)
	s.foreign = nil
	s.current = nil
	s.marks.invalidate()

	for _, rule := range rules {
		switch {
		case rule.protocol != ProtocolOSPF:
			s.foreign = append(s.foreign, rule)
			s.installed.learnForeign(rule)
		case slices.ContainsFunc(owned, func(o Options) bool { return s.owns(&o, rule) }):
			s.installed.learn(rule)
		case mayHaveLeftovers && s.isLeftover(&owned[len(owned)-1], rule):
			s.installed.learn(rule)
		default:
			// It is another agent's. Two agents that each went after the other would never finish.
		}
	}
	return nil
}

// owns reports whether a rule of protocol ospf is ours under some options.
func (s *steering) owns(o *Options, rule policyRule) bool {
	if o.isTunnelRule(rule) {
		return s.hasTunnels
	}
	return s.hasClasses && (o.isClassRule(rule) || o.isExemption(rule))
}

// isLeftover reports whether a rule of protocol ospf is from an earlier run in our VRF that had other
// tables. It would go on steering packets by routes that nobody maintains.
func (s *steering) isLeftover(o *Options, rule policyRule) bool {
	return rule.action == actionLookup && !o.isTunnelRule(rule) && s.host.isOfVRF(rule, o.VRF.Name)
}

// readHost reads the host's facts, unless they are known.
func (s *steering) readHost(socket *netlinkSocket) (err error) {
	if s.host == nil {
		s.host, err = readHostFacts(socket)
	}
	return err
}

// sync brings the rules and marks in line with the options, the installed class routes and the
// wanted tunnels. After an error, read must be called before the next sync can repair it.
func (s *steering) sync(socket *netlinkSocket, options *Options, routes *desired) error {
	plan, obstacle, err := s.plan(socket, options, routes)
	if err != nil {
		s.recordFailure(err)
		return err
	}
	s.obstacle = obstacle
	s.lacking = plan.lacking

	// Marks come before the rules that select by them, and go after those. An earlier run may have had some.
	if len(plan.marks.chains) > 0 {
		return errors.Join(s.syncMarks(plan), s.syncRules(socket, plan))
	}
	if err := s.syncRules(socket, plan); err != nil {
		return err
	}
	return s.syncMarks(plan)
}

// syncMarks may fail without harm: the rules for marks then have no effect.
func (s *steering) syncMarks(plan *steeringPlan) error {
	err := s.marks.sync(s.markTable, plan.marks)
	if err != nil {
		err = fmt.Errorf("marking packets with nftables: %w", err)
		s.recordMarksFailure(err)
	}
	return err
}

func (s *steering) syncRules(socket *netlinkSocket, plan *steeringPlan) error {
	if plan == s.current {
		return nil
	}
	s.current = nil
	if err := s.installed.sync(socket, plan.rules); err != nil {
		s.recordFailure(err)
		return err
	}
	s.current = plan
	s.swept = true
	return nil
}

// recordFailure notes that neither classes nor tunnels can be relied on.
func (s *steering) recordFailure(err error) {
	s.obstacle = Obstacle{Reason: err.Error(), Remedy: "see that the kernel has policy routing"}
	s.lacking = make(map[tunnelRule]error)
	for _, tunnel := range s.tunnels {
		s.lacking[tunnel] = err
	}
}

// recordMarksFailure notes that nothing can be selected by its DSCP.
func (s *steering) recordMarksFailure(err error) {
	if s.method != selectByMark {
		return // it was only an old table that could not be removed
	}
	s.obstacle = Obstacle{Reason: err.Error(), Remedy: "load the module nf_tables, or use Linux 6.12 or later"}
	s.lacking = maps.Collect(maps.All(s.lacking)) // the plan's own must not change
	for _, tunnel := range s.tunnels {
		if tunnel.match.DSCP != Plain {
			s.lacking[tunnel] = err
		}
	}
}

// plan reads what is still unknown of the kernel, and decides. It changes nothing there.
func (s *steering) plan(socket *netlinkSocket, options *Options, routes *desired) (*steeringPlan, Obstacle, error) {
	if s.installed == nil {
		return nil, Obstacle{}, errors.New("the policy rules could not be read")
	}
	if len(options.Classes)+len(s.tunnels) == 0 {
		return &steeringPlan{}, Obstacle{}, nil
	}
	if s.method == methodUnknown {
		s.method = selectByMark
		if socket.hasDSCPSelector() {
			s.method = selectByDSCP
		}
	}
	if err := s.readHost(socket); err != nil {
		return nil, Obstacle{}, err
	}

	survey := options.surveyRules(s.foreign)
	builder := planBuilder{
		steering:     s,
		transitCheck: transitCheck{options: options, survey: &survey, host: s.host, routes: routes, tables: &s.tables},
	}
	plan, obstacle := builder.build()
	return plan, obstacle, nil
}
