package te

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

func everywhere(wire.AreaID, RouterID) bool { return true }

func ignore(wire.LSAKey, error) {}

// Whatever happens to the TE LSAs, a refresh gives what a build would, or declines.
func TestRefreshEqualsABuildAndLeavesTheOldTED(t *testing.T) {
	routers, rest := sample()
	history, random := slices.Concat(routers, rest), rand.New(rand.NewPCG(1, 1))
	fresh := func() *TED {
		var database Database
		database.Apply(history, ignore)
		return database.Build(everywhere)[0]
	}
	var database Database
	database.Apply(history, ignore)
	old, oldCopy, refreshes := database.Build(everywhere)[0], fresh(), 0
	for range 500 {
		router := routers[random.IntN(3)].New
		body, _ := wire.ParseRouterLSA(router.Body())
		at := random.IntN(len(body.Links))
		c := teLSA(router.Key().Router, wire.OpaqueInstance(at+1), body.Links[at], Bandwidth(1+random.IntN(9))*Gbit)
		if random.IntN(8) == 0 {
			c = ospf.Change{Old: c.New}
		}
		history = append(history, c)
		database.Apply([]ospf.Change{c}, ignore)
		want := fresh()
		teds, refreshed := database.Refresh()
		if !refreshed {
			if len(want.Links) == len(old.Links) && slices.Equal(addressesOf(want), addressesOf(old)) {
				t.Fatalf("no refresh after %v", c.Key())
			}
			teds = database.Build(everywhere)
		} else if refreshes++; &teds[0].Nodes[0] != &old.Nodes[0] {
			t.Fatal("a refresh has made new nodes")
		}
		if !reflect.DeepEqual(teds[0], want) || !reflect.DeepEqual(old, oldCopy) {
			t.Fatalf("after %v: got %+v, want %+v", c.Key(), teds[0], want)
		}
		old, oldCopy = teds[0], want
	}
	if refreshes < 300 {
		t.Errorf("only %d refreshes", refreshes)
	}
	database.Apply([]ospf.Change{routerLSA(3)}, nil)
	if _, refreshed := database.Refresh(); refreshed {
		t.Error("a router has lost its links, and the TED was only refreshed")
	}
}

func addressesOf(ted *TED) (addresses []Addr) {
	for _, node := range ted.Nodes {
		addresses = append(addresses, node.Address)
	}
	return addresses
}
