package tunnel_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"ospfte/agent/plan"
	"ospfte/agent/tunnel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/pcc/pcep"
	"ospfte/te"
	"ospfte/te/rsvp"
)

// Routers are numbered from 1. The Head under test runs on the first.
const (
	head    = 1
	tail    = 2
	routers = 8
)

// The three paths from the head to the tail, as the routers after the head.
var (
	short  = []int{3, tail}
	medium = []int{4, 5, tail}
	long   = []int{6, 7, 8, tail}
)

// Class types of te.DefaultAdmission.
const (
	key        te.ClassType = 1
	normal     te.ClassType = 2
	bestEffort te.ClassType = 5
	control    te.ClassType = 6
)

func routerID(router int) te.Addr { return te.Addr(10<<24 | 255<<16 | router) }

// link is a point-to-point link. Link n has the subnet 10.0.n.0/24, and router r the address 10.0.n.r.
type link struct {
	id         ospf.LinkID
	ends       [2]int
	capacity   te.Bandwidth // what RSVP admits
	advertised te.Bandwidth // the unreserved bandwidth in the TED
	extraCost  te.Metric    // on top of a TE metric of 10
	riskGroups []te.RiskGroup
	down       bool
}

func (l *link) address(router int) te.Addr { return 10<<24 | te.Addr(l.id)<<8 | te.Addr(router) }
func (l *link) across(router int) int      { return l.ends[0] + l.ends[1] - router }

// fixture is a Head, an rsvp.Router for each router, and a clock. Messages take no time. The TED
// is built by hand and only on request, so a test decides what the Head knows.
type fixture struct {
	*testing.T
	*tunnel.Head
	now    time.Time
	config tunnel.Config

	links   []*link
	routers [routers + 1]*rsvp.Router
	silent  [routers + 1]bool // it drops all RSVP messages
	notRSVP [routers + 1]bool // the TED says that it is not RSVP-capable
}

// newFixture applies the changes to the default configuration.
func newFixture(t *testing.T, changes ...func(*tunnel.Config)) *fixture {
	f := &fixture{
		T:      t,
		now:    time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC),
		config: tunnel.Config{ID: routerID(head), Admission: te.DefaultAdmission()},
	}
	for _, change := range changes {
		change(&f.config)
	}
	for router := 1; router <= routers; router++ {
		f.routers[router] = rsvp.New(uint64(router))
	}
	for _, path := range [][]int{short, medium, long} {
		from := head
		for _, to := range path {
			f.connect(from, to)
			from = to
		}
	}
	f.Head = tunnel.New(f.routers[head])
	f.Configure(f.config)
	f.configureRSVP()
	f.floodTED()
	return f
}

func withoutBackups(config *tunnel.Config)  { config.Admission.Classes[normal].Backups = 0 }
func eventDependent(config *tunnel.Config)  { config.EventDependent = true }
func reoptimiseEachMinute(c *tunnel.Config) { c.Reoptimise = time.Minute }

func (f *fixture) connect(a, b int) {
	id := ospf.LinkID(len(f.links) + 1)
	f.links = append(f.links, &link{id: id, ends: [2]int{a, b}, capacity: te.Gbit, advertised: te.Gbit})
}

func (f *fixture) between(a, b int) *link {
	return f.links[slices.IndexFunc(f.links, func(l *link) bool { return l.ends == [2]int{a, b} })]
}

// lastLink returns the link by which a path reaches the tail.
func (f *fixture) lastLink(path []int) *link { return f.between(path[len(path)-2], tail) }

func (f *fixture) route(path []int) []te.Hop {
	var route []te.Hop
	from := head
	for _, to := range path {
		route = append(route, te.Hop{Address: f.between(from, to).address(to)})
		from = to
	}
	return route
}

// configureRSVP gives each rsvp.Router its links as they are set.
func (f *fixture) configureRSVP() {
	for router := 1; router <= routers; router++ {
		links := make(map[ospf.LinkID]rsvp.Link)
		for _, l := range f.links {
			if l.down || !slices.Contains(l.ends[:], router) {
				continue
			}
			neighbor := l.across(router)
			links[l.id] = rsvp.Link{
				Local:     te.Hop{Address: l.address(router)},
				Capacity:  l.capacity,
				Neighbors: []rsvp.Neighbor{{Address: l.address(neighbor), Router: routerID(neighbor)}},
			}
		}
		f.routers[router].Configure(rsvp.Config{
			ID:        routerID(router),
			Links:     links,
			Admission: f.config.Admission,
			Refresh:   30 * time.Second,
			MaxLSPs:   100,
		}, f.now)
	}
}

// floodTED gives the Head a View of the links as they are set.
func (f *fixture) floodTED() {
	var nodes []te.Node
	for router := 1; router <= routers; router++ {
		nodes = append(nodes, te.Node{ID: routerID(router), Address: routerID(router), RSVP: !f.notRSVP[router]})
	}
	var links []te.Link
	for _, l := range f.links {
		if l.down {
			continue
		}
		resources := te.Resources{Maximum: te.Gbit, Reservable: te.Gbit, RiskGroups: l.riskGroups}
		for priority := range resources.Unreserved {
			resources.Unreserved[priority] = l.advertised
		}
		for _, from := range l.ends {
			to := l.across(from)
			links = append(links, te.Link{
				From:      te.NodeID(from - 1),
				To:        te.NodeID(to - 1),
				Local:     l.address(from),
				Remote:    l.address(to),
				IGPMetric: 10,
				TEMetric:  10 + l.extraCost,
				Resources: resources,
			})
		}
	}
	area := plan.Area{TED: te.NewTED(0, nodes, links, nil), Self: head - 1}
	table := plan.TableConfig{}.Precompute(area)
	f.SetView(&plan.View{Areas: []plan.Area{area}, Precomputed: []plan.Precomputed{table}}, f.now)
}

// advertise changes what the TED says that a path has left, but not what RSVP admits.
func (f *fixture) advertise(path []int, bandwidth te.Bandwidth) {
	f.lastLink(path).advertised = bandwidth
	f.floodTED()
}

// narrow changes what RSVP admits on the paths, but not what the TED says.
func (f *fixture) narrow(bandwidth te.Bandwidth, paths ...[]int) {
	for _, path := range paths {
		f.lastLink(path).capacity = bandwidth
	}
	f.configureRSVP()
}

// cut takes a path's last link down. The TED still has it.
func (f *fixture) cut(path []int) {
	f.lastLink(path).down = true
	f.configureRSVP()
	f.run(0)
}

// step advances every router once, and returns when the next step is due.
func (f *fixture) step() time.Time {
	next := f.Advance(f.now)
	for router := 1; router <= routers; router++ {
		if at := f.routers[router].Advance(f.now); next.IsZero() || at.Before(next) {
			next = at
		}
		for _, datagram := range f.routers[router].TakeDatagrams() {
			l := f.links[datagram.To.Link-1]
			if to := l.across(router); !l.down && !f.silent[to] {
				f.routers[to].Receive(l.id, datagram.From, datagram.Payload, f.now)
				next = f.now
			}
		}
	}
	return next
}

// run lets time pass.
func (f *fixture) run(duration time.Duration) {
	end := f.now.Add(duration)
	for next := f.step(); !next.After(end); next = f.step() {
		f.now = next
	}
	f.now = end
}

// newTunnel returns a tunnel to the tail, of the normal class type.
func newTunnel(name string, bandwidth te.Bandwidth) tunnel.Tunnel {
	return tunnel.Tunnel{
		Name:     name,
		Class:    normal,
		Request:  pcep.Request{Destination: routerID(tail), Bandwidth: bandwidth},
		Selector: rsvp.Selector{Source: inet.Host(te.Addr(name[0])), Destination: inet.Host(routerID(tail))},
	}
}

// set adds or changes a tunnel, and lets the signalling finish.
func (f *fixture) set(t tunnel.Tunnel) {
	f.Set(t, f.now)
	f.run(0)
}

func (f *fixture) status(name string) tunnel.Status {
	status, _ := f.Status(name)
	return status
}

// wantUp checks that a tunnel is up on a path, and who chose that.
func (f *fixture) wantUp(name string, path []int, by string) tunnel.Status {
	f.Helper()
	status := f.status(name)
	if !status.Up || !slices.Equal(status.InUse.Route, f.route(path)) || status.InUse.By != by {
		f.Fatalf("%s should be up on %v by %s: %+v", name, path, by, status)
	}
	return status
}

// wantDown checks that a tunnel is down, that its setup has ended, and a part of the last error.
func (f *fixture) wantDown(name, reason string) tunnel.Status {
	f.Helper()
	status := f.status(name)
	if status.Up || status.Signalling || !strings.Contains(lastError(status), reason) {
		f.Fatalf("%s should be down with %q: %+v", name, reason, status)
	}
	return status
}

func lastError(status tunnel.Status) string {
	if len(status.Failures) == 0 {
		return ""
	}
	return status.Failures[len(status.Failures)-1].Err.Error()
}

// wantLSPs checks how many LSPs begin at the head.
func (f *fixture) wantLSPs(want int) []rsvp.Entry {
	f.Helper()
	lsps := f.routers[head].LSPs()
	if len(lsps) != want {
		f.Fatalf("the head has the LSPs %+v, want %d", lsps, want)
	}
	return lsps
}

func (f *fixture) wantCounters(setups, crankbacks uint64) {
	f.Helper()
	if want := (tunnel.Counters{Setups: setups, Crankbacks: crankbacks}); f.Counters != want {
		f.Fatalf("got %+v, want %+v", f.Counters, want)
	}
}

// wantChanges takes those since the last call, each as "a up" or "a down".
func (f *fixture) wantChanges(want ...string) {
	f.Helper()
	var got []string
	for _, change := range f.TakeChanges() {
		switch {
		case change.Up && change.Err == nil:
			got = append(got, change.Name+" up")
		case !change.Up && change.Err != nil:
			got = append(got, change.Name+" down")
		default:
			got = append(got, fmt.Sprintf("%+v", change))
		}
	}
	if !slices.Equal(got, want) {
		f.Errorf("the changes are %q, want %q", got, want)
	}
}

// wantNext checks how soon the Head wants its next Advance.
func (f *fixture) wantNext(want time.Duration) {
	f.Helper()
	if next := f.Advance(f.now); !next.Equal(f.now.Add(want)) {
		f.Fatalf("the next Advance is at %v, want %v from %v", next, want, f.now)
	}
}

func (f *fixture) wantIdle() {
	f.Helper()
	if next := f.Advance(f.now); !next.IsZero() {
		f.Fatalf("the next Advance is in %v, want none", next.Sub(f.now))
	}
}
