package route

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

func TestAChangeOfACrowdRatesFewMembers(t *testing.T) {
	const members = 20000
	var c crowd
	member := func(i int) candidate { return candidate{router: wire.RouterID(i), metric: wire.Metric(i)} }
	rated := 0
	rate := func(cand candidate) contender {
		rated++
		return contender{candidate: cand, rank: rank{cost: cand.metric}}
	}
	for i := range members {
		c.add(member(i))
	}
	c.shortlist(rate)

	for i := range members - 2 {
		c.remove(member(i))
		if i%100 != 0 && i < members-10 {
			continue
		}
		c.shortlist(rate)
		c.add(member(0))
		c.remove(member(0))
		rated = 0
		if got, want := c.shortlist(rate), []candidate{member(i + 1), member(i + 2)}; !slices.Equal(got, want) {
			t.Fatalf("the shortlist is %v, want %v", got, want)
		}
		if rated > 7*heatSize {
			t.Fatalf("%d members were rated again", rated)
		}
	}
	if cap(c.members) > heatSize || cap(c.heats) > heatSize {
		t.Errorf("two members keep room for %d, and %d heats", cap(c.members), cap(c.heats))
	}
}

// randomCrowds is a router in three areas, to which others send many LSAs for a few destinations.
type randomCrowds struct {
	*star
	random *rand.Rand
	exits  map[ExitID]Path // as the Updates have reported them
}

const farASBR wire.RouterID = 77

const routersInArea = 80

var (
	crowdAreas = []wire.AreaID{wire.Backbone, normalArea, nssa}
	// covering has the forwarding addresses that are no loopbacks, and is itself crowded.
	covering = inet.PrefixFrom(0x15000000, 8)
)

func neighborIn(area wire.AreaID, i int) wire.RouterID {
	return 10*wire.RouterID(area+1) + wire.RouterID(i)
}

func remoteIn(area wire.AreaID, i int) wire.RouterID {
	return 1000*wire.RouterID(area+1) + wire.RouterID(i)
}

func newRandomCrowds(t *testing.T, seed uint64) *randomCrowds {
	r := &randomCrowds{
		star:   newStar(t, Config{Alternates: true, RFC1583: seed%4 == 3}),
		random: rand.New(rand.NewPCG(seed, 0)),
		exits:  make(map[ExitID]Path),
	}
	for _, area := range crowdAreas {
		if seed%2 == 1 && area != crowdAreas[seed%3] { // we are no ABR
			continue
		}
		var links []wire.RouterLink
		for i := range routersInArea {
			links = append(links, linkTo(remoteIn(area, i), 1))
		}
		for i := range 4 {
			r.neighbor(area, neighborIn(area, i), 1, 0, slices.Clone(links)...)
		}
	}
	if seed%5 < 2 {
		r.Redistribute(defaultPrefix, External{Metric: 1})
	}
	return r
}

// metric has a few low values, so that there are ties, and a crowd's best member is soon gone.
func (r *randomCrowds) metric() wire.Metric { return wire.Metric(1 + r.random.IntN(30)) }

func (r *randomCrowds) changeRouter(area wire.AreaID, id wire.RouterID) {
	links := []wire.RouterLink{linkTo(neighborIn(area, r.random.IntN(5)), 1)} // the fifth does not exist
	for range 2 {
		links = append(links, wire.StubLink(target, r.metric()))
	}
	r.router(area, id, wire.RouterFlags(r.random.IntN(4))&(abr|asbr), links...)
}

// changeLSA installs, replaces or flushes a summary or external LSA.
func (r *randomCrowds) changeLSA(flush bool) {
	pick := r.random.IntN
	area := crowdAreas[pick(len(crowdAreas))]
	from := remoteIn(area, pick(routersInArea))
	var header wire.LSAHeader
	var body []byte
	switch pick(8) {
	case 0, 1:
		header = lsaHeader(wire.LSASummary, covering.Addr()+inet.Addr(pick(3)), from)
		body = wire.SummaryLSA{Mask: covering.Mask(), Metric: r.metric()}.Append(nil)
	case 2, 3:
		header = lsaHeader(wire.LSAASBRSummary, inet.Addr(farASBR), from)
		body = wire.SummaryLSA{Metric: r.metric()}.Append(nil)
	default:
		prefix := []inet.Prefix{wide, wide, defaultPrefix, defaultPrefix, covering}[pick(5)]
		forwarding := []inet.Addr{0, 0, loopbackOf(from), covering.Addr() + 1, target.Addr() + 1}[pick(5)]
		external := wire.ExternalLSA{Mask: prefix.Mask(), Type2: prefix == wide, Metric: r.metric(), Forwarding: forwarding}
		header = lsaHeader(wire.LSAExternal, prefix.Addr()+inet.Addr(pick(4)), from)
		if area == nssa {
			header.Type = wire.LSANSSA
			header.Options = wire.OptionPropagate
			external.Tag = wire.RouteTag(pick(2))
		} else {
			area = 0
			if pick(4) == 0 {
				header.Router = farASBR
			}
		}
		body = external.Append(nil)
	}
	if flush {
		body = nil
	}
	if body != nil || r.lsas[areaLSAKey{area: area, key: header.LSAKey}] != nil {
		r.install(area, header, body)
	}
}

// allCandidates returns a list as it would be without crowds.
func (r *randomCrowds) allCandidates(list listID, listed []candidate) []candidate {
	all := slices.Clone(listed)
	for id, crowd := range r.table.crowds.byID {
		if id.list != list {
			continue
		}
		var members []candidate
		for _, member := range crowd.members {
			members = append(members, slices.Repeat([]candidate{member.candidate}, member.copies)...)
		}
		all = replaceCandidates(all, crowd.listed, members)
	}
	return all
}

// check advances, and compares each path with the one that all candidates resolve to.
func (r *randomCrowds) check() {
	r.Helper()
	update := r.advance()
	for _, id := range update.Gone {
		delete(r.exits, id)
	}
	for _, exit := range update.Exits {
		r.exits[exit.ID] = exit.Path
	}

	for _, prefix := range []inet.Prefix{target, covering, wide, defaultPrefix} {
		dest := r.table.destinations[prefix]
		if dest.exit == 0 {
			continue
		}
		all := r.allCandidates(listID{kind: prefixList, prefix: prefix}, r.table.candidatesOf(prefix))
		if prefix == defaultPrefix {
			all = replaceCandidates(all, r.nssaDefaults, r.allCandidates(listID{kind: nssaDefaultList}, r.nssaDefaults))
		}
		want := &exitEntry{Exit: Exit{Prefix: prefix}, candidates: all}
		r.resolve([]*exitEntry{want})

		got := r.exits[dest.exit]
		selected := r.table.exits[dest.exit].selected
		selected.metric += dest.baseMetric
		if got.Kind == Unreachable && want.Kind == Unreachable {
			continue
		}
		if !got.plus(dest.baseMetric).equal(want.Path) || (!got.Kind.Internal() && selected != want.selected) {
			r.Fatalf("%v has %+v of %+v, want %+v of %+v", prefix, got.plus(dest.baseMetric), selected, want.Path, want.selected)
		}
	}

	got := r.pathToASBR(farASBR)
	listed := r.asbrSummaries[farASBR]
	withShortlists := maps.Clone(r.asbrSummaries)
	r.asbrSummaries[farASBR] = r.allCandidates(listID{kind: asbrList, prefix: inet.Host(inet.Addr(farASBR))}, listed)
	clear(r.asbrPaths)
	if want := r.pathToASBR(farASBR); !got.equal(want) {
		r.Fatalf("the ASBR has %+v, want %+v", got, want)
	}
	r.asbrSummaries = withShortlists
}

func TestShortlistsResolveLikeAllCandidates(t *testing.T) {
	for seed := range uint64(4) {
		r := newRandomCrowds(t, seed)
		for _, area := range crowdAreas {
			for i := range routersInArea {
				r.changeRouter(area, remoteIn(area, i))
			}
		}
		for range 2500 {
			r.changeLSA(false)
		}
		r.check()
		if crowds := len(r.table.crowds.byID); crowds < 12 {
			t.Fatalf("seed %d has only %d crowds", seed, crowds)
		}

		for range 100 {
			if r.random.IntN(8) == 0 {
				area := crowdAreas[r.random.IntN(len(crowdAreas))]
				for range 20 {
					r.changeRouter(area, remoteIn(area, r.random.IntN(routersInArea)))
				}
			}
			for range 1 << r.random.IntN(9) {
				r.changeLSA(r.random.IntN(4) > 0)
			}
			r.check()
		}

		for key, lsa := range r.lsas {
			if lsa != nil {
				r.Apply(ospf.Changes{LSAs: []ospf.Change{{Area: key.area, Old: lsa}}}, r.now)
			}
		}
		r.check()
		if len(r.table.crowds.byID) > 0 || r.longestList() > 1 {
			t.Errorf("seed %d: %d crowds are left after the flush", seed, len(r.table.crowds.byID))
		}
	}
}
