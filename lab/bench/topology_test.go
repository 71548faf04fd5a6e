package bench

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"ospfte/lab/corpus"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// topology is the LSAs of a network. Its routers have the IDs from 1 up.
type topology struct {
	name    string
	links   map[wire.RouterID][]wire.RouterLink
	changes []ospf.Change
}

func newTopology(name string) *topology {
	return &topology{name: name, links: make(map[wire.RouterID][]wire.RouterLink)}
}

func newChange(kind wire.LSAType, id inet.Addr, router wire.RouterID, body []byte) ospf.Change {
	return ospf.Change{New: wire.NewLSA(wire.LSAHeader{LSAKey: wire.LSAKey{Type: kind, ID: id, Router: router}}, body)}
}

func (t *topology) addLink(from wire.RouterID, kind wire.LinkType, to inet.Addr, cost wire.Metric, bandwidth te.Bandwidth) {
	link := wire.RouterLink{Type: kind, ID: to, Data: 10<<24 | inet.Addr(len(t.changes)), Metric: cost}
	t.links[from] = append(t.links[from], link)
	settings := te.LinkSettings{Maximum: bandwidth, Reservable: bandwidth}
	lsa := te.LSA{Links: []te.LinkTLV{{Type: kind, ID: to, Local: []te.Addr{link.Data}, Resources: settings.Resources(te.Usage{})}}}
	t.changes = append(t.changes, newChange(wire.LSAOpaqueArea, wire.OpaqueID(te.OpaqueTE, wire.OpaqueInstance(len(t.links[from]))), from, lsa.Append(nil)))
}

// asSeenByFirst returns what the router with ID 1 would learn.
func (t *topology) asSeenByFirst() ospf.Changes {
	all := ospf.Changes{LSAs: t.changes, Local: &ospf.Local{}}
	for id, links := range t.links {
		all.LSAs = append(all.LSAs, newChange(wire.LSARouter, inet.Addr(id), id, wire.RouterLSA{Links: links}.Append(nil)))
	}
	for i, link := range t.links[1] {
		all.Local.Attachments = append(all.Local.Attachments, ospf.Attachment{RouterLink: link, Link: ospf.LinkID(i + 1), Remote: link.ID})
	}
	return all
}

func (t *topology) ted() *te.TED {
	var database te.Database
	database.Apply(t.asSeenByFirst().LSAs, nil)
	return database.Build(func(wire.AreaID, wire.RouterID) bool { return true })[0]
}

// eachNeighbor visits the cells beside one in a square.
func eachNeighbor(side, cell int, visit func(int)) {
	for _, step := range [][2]int{{-1, 0}, {1, 0}, {0, -1}, {0, 1}} {
		if row, column := cell/side+step[0], cell%side+step[1]; min(row, column) >= 0 && max(row, column) < side {
			visit(row*side + column)
		}
	}
}

// chessboard has routers on the black squares and transit networks on the
// white, as in RFC 2676 4.4. Each link has its own random bandwidth. The side is odd.
func chessboard(side int) *topology {
	t, random := newTopology(fmt.Sprintf("grid-%d", side*side)), rand.New(rand.NewPCG(1, 1))
	for cell := 1; cell < side*side; cell += 2 {
		id, network := 20<<24|inet.Addr(cell)<<8, wire.NetworkLSA{Mask: 0xffffff00}
		eachNeighbor(side, cell, func(member int) {
			network.Routers = append(network.Routers, wire.RouterID(member+1))
			t.addLink(wire.RouterID(member+1), wire.LinkTransit, id, 10, te.Bandwidth(1+random.IntN(1000))*te.Mbit)
		})
		t.changes = append(t.changes, newChange(wire.LSANetwork, id, network.Routers[0], network.Append(nil)))
	}
	return t
}

// mesh is a square of routers on point-to-point links.
func mesh(side int, bandwidth te.Bandwidth) *topology {
	t := newTopology(fmt.Sprintf("mesh-%dx%d", side, side))
	for cell := range side * side {
		eachNeighbor(side, cell, func(other int) {
			t.addLink(wire.RouterID(cell+1), wire.LinkPointToPoint, inet.Addr(other+1), 10, bandwidth)
		})
	}
	return t
}

// publicTopologies reads Repetita's files. available turns a link's capacity into what it advertises.
func publicTopologies(b *testing.B, available func(te.Bandwidth) te.Bandwidth) (all []*topology) {
	for _, file := range corpus.Files(b, "topologies") {
		name, isGraph := strings.CutSuffix(file.Name, ".graph")
		if !isGraph {
			continue
		}
		t := newTopology(name)
		_, edges, _ := strings.Cut(string(file.Data), "EDGES")
		for line := range strings.Lines(edges) {
			var (
				label          string
				from, to, cost int
				kilobits       te.Bandwidth
			)
			if _, err := fmt.Sscan(line, &label, &from, &to, &cost, &kilobits); err == nil {
				t.addLink(wire.RouterID(from+1), wire.LinkPointToPoint, inet.Addr(to+1), wire.Metric(cost), available(kilobits*te.Kbit))
			}
		}
		all = append(all, t)
	}
	return all
}

func publicTopology(b *testing.B, name string) *topology {
	all := publicTopologies(b, func(capacity te.Bandwidth) te.Bandwidth { return capacity })
	return all[slices.IndexFunc(all, func(t *topology) bool { return t.name == name })]
}
