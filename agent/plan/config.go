package plan

import (
	"reflect"
	"slices"
	"time"

	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/te"
	"ospfte/te/sr"
)

// Config is what a Planner needs to know besides the link-state database.
type Config struct {
	Routing   route.Config
	TE        te.Settings   // what we advertise; its Classes are those that we forward for others
	Classes   []te.Class    // the QoS classes that we install routes for
	Import    route.Filter  // which routes may be installed in the kernel
	Connected []inet.Prefix // our addresses and their subnets; see also Planner.SetUnrouted
	MaxPaths  int           // the most ECMP next hops of a route; 0 for no limit
	Table     TableConfig

	SR sr.Settings
	// IPOnlyLinks cannot carry labels, as WireGuard cannot. No segment list begins on one.
	IPOnlyLinks map[ospf.LinkID]bool
	// LocalDelay is how long routes stay on their backup after our own link has failed (RFC 8333). With
	// segment routing, zero stands for its MicroloopDelay.
	LocalDelay time.Duration

	ImportPolicy ImportPolicy    // applies to the routes that Import permits; may be nil
	KernelMetric kernel.Metric   // of our routes
	OtherMetrics []kernel.Metric // those that the ImportPolicy can give instead
	Summaries    []Summary       // of the routes that we redistribute
}

func (c *Config) lowestKernelMetric() kernel.Metric {
	lowest := c.KernelMetric
	for _, metric := range c.OtherMetrics {
		lowest = min(lowest, metric)
	}
	return lowest
}

// Configure changes the configuration. The Router must be configured first.
func (p *Planner) Configure(config Config, now time.Time) {
	old := p.config
	p.config = config
	config.Routing.ReportMoves = p.tracksExits()
	p.calculator.Configure(config.Routing, now)

	// The Router drops the LSAs of an area that is removed or changes its type, so ours must be
	// originated again.
	sameArea := func(a, b route.Area) bool { return a.Area == b.Area }
	if !slices.EqualFunc(old.Routing.Areas, config.Routing.Areas, sameArea) {
		p.advertiser.Forget()
		p.sr.advertiser.Forget()
	}
	p.originateTE = true
	p.tableSchedule.resetPeriod()

	p.configureSR(&old)
	p.classes.keepOnly(p.config.Classes)
	p.recheckGroups(&old)
	p.recheckRoutes(&old)
}

// recheckGroups has the next Advance send the kernel the groups that a new configuration affects.
func (p *Planner) recheckGroups(old *Config) {
	for _, class := range old.Classes {
		// The kernel knows a class by its DSCP, so a class with a new bandwidth is not removed.
		sameDSCP := func(other te.Class) bool { return other.DSCP == class.DSCP }
		if !slices.ContainsFunc(p.config.Classes, sameDSCP) {
			p.unsent.removedClasses = append(p.unsent.removedClasses, class)
			p.unsent.allGroups = true
		}
	}
	if old.MaxPaths != p.config.MaxPaths || old.LocalDelay != p.config.LocalDelay {
		p.unsent.allGroups = true
	}
}

// recheckRoutes has the next Advance send the kernel the routes that a new configuration may
// withhold or release.
func (p *Planner) recheckRoutes(old *Config) {
	if !slices.Equal(old.Connected, p.config.Connected) {
		p.connected = make(map[inet.Prefix]struct{}, len(p.config.Connected))
		for _, prefix := range p.config.Connected {
			p.connected[prefix] = struct{}{}
		}
		p.unsent.prefixes = append(p.unsent.prefixes, old.Connected...)
		p.unsent.prefixes = append(p.unsent.prefixes, p.config.Connected...)
	}

	sameImport := slices.Equal(old.Import, p.config.Import) &&
		reflect.DeepEqual(old.ImportPolicy, p.config.ImportPolicy)
	if !sameImport {
		clear(p.sentImports)
		p.unsent.prefixes = slices.AppendSeq(p.unsent.prefixes, p.calculator.Prefixes())
	}
	sameSummaries := reflect.DeepEqual(old.Summaries, p.config.Summaries)
	if !sameImport || !sameSummaries || old.KernelMetric != p.config.KernelMetric {
		p.reconfigureRedistribution()
	}
}
