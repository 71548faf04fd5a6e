package effective

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/te/sr"
)

// srInputs has the router ID 10.255.0.1. The sections begin with more keys for eth0.
func srInputs(t *testing.T, sections string, links ...kernel.Link) Inputs {
	t.Helper()
	in := inputsOf(t, sections)
	in.ID = 0x0aff0001
	in.Links = links
	in.Speed = func(string) kernel.Megabits { return 1000 }
	return in
}

// hostRoutesAndSIDs describes the passive interfaces, and then the planner's SIDs.
func hostRoutesAndSIDs(c *Config) string {
	var parts []string
	for _, i := range c.Router.Interfaces {
		if i.Passive {
			parts = append(parts, fmt.Sprintf("%v in %v costs %d", i.Subnet, i.Area, i.Cost))
		}
	}
	for _, sid := range c.Plan.SR.SIDs {
		parts = append(parts, fmt.Sprintf("%v is %d", sid.Prefix, sid.Index))
	}
	return strings.Join(parts, ", ")
}

func TestAnIndexIsAllThatItTakes(t *testing.T) {
	const (
		index  = "\n[segment-routing]\nindex = 7\n"
		lo     = "\n[[interface]]\nname = 'lo'\narea = 2\n"
		prefix = "[[segment-routing.prefix]]\nindex = 8\nprefix = "
		sid    = "10.255.0.1/32 is 7"
	)
	eth0 := link("eth0", "192.0.2.1/24")
	withID := []kernel.Link{link("lo", "10.255.0.1/32", "10.255.9.9/32"), eth0}
	down := link("eth0", "10.255.0.1/24")
	down.Up = false

	for _, c := range []struct {
		name, sections string
		links          []kernel.Link
		want, problem  string
	}{
		{"off", "", withID, "", ""},
		{"transit only", "[segment-routing]", withID, "", ""},
		{"lo has no section", index, withID, "10.255.0.1/32 in 0.0.0.0 costs 0, " + sid, ""},
		{"no backbone", "area = 5" + index, withID, "10.255.0.1/32 in 0.0.0.5 costs 0, " + sid, ""},
		{
			"lo has a section", lo + "cost = 3\naddresses = '10.255.0.0/24'" + index, withID,
			"10.255.0.1/32 in 0.0.0.2 costs 3, " + sid, "",
		},
		{
			"lo advertises a subnet", lo + "network = 'point-to-point'" + index,
			[]kernel.Link{link("lo", "10.255.0.1/24")},
			"10.255.0.0/24 in 0.0.0.2 costs 0, 10.255.0.1/32 in 0.0.0.2 costs 0, " + sid, "",
		},
		{
			"the ID is on a link that is down", "area = 4" + index, []kernel.Link{link("lo"), down},
			"10.255.0.1/32 in 0.0.0.4 costs 0, " + sid, "",
		},
		{
			"the ID is no address", index, []kernel.Link{link("lo"), eth0},
			"", "run: ip address add 10.255.0.1/32 dev lo",
		},
		{
			"another address", index + prefix + "'10.255.9.9'", withID,
			"10.255.0.1/32 in 0.0.0.0 costs 0, 10.255.9.9/32 in 0.0.0.0 costs 0, " + sid + ", 10.255.9.9/32 is 8", "",
		},
		{"another router's address", "[segment-routing]\n" + prefix + "'10.1.1.1'", withID, "10.1.1.1/32 is 8", ""},
		{
			"the chosen ID has a section", index + prefix + "'10.255.0.1'", withID,
			"10.255.0.1/32 in 0.0.0.0 costs 0, 10.255.0.1/32 is 8", "has a [[segment-routing.prefix]] section",
		},
	} {
		got := From(srInputs(t, c.sections, c.links...))
		wantEqual(t, c.name, hostRoutesAndSIDs(got), c.want)
		wantEqual(t, c.name+": warnings", got.Warnings, got.SR.Problems)
		problems := strings.Join(got.SR.Problems, "\n")
		if (problems == "") != (c.problem == "") || !strings.Contains(problems, c.problem) {
			t.Errorf("%s: got %q, want %q", c.name, problems, c.problem)
		}
	}
}

func TestWithoutMPLSOnlyADryRunIsAdvertised(t *testing.T) {
	for keys, isIdle := range map[string]bool{"": true, "dry-run = true": false} {
		in := srInputs(t, "[segment-routing]\nindex = 7\n"+keys, link("lo", "10.255.0.1/32"))
		in.NoMPLS = errors.New("load the modules")
		got := From(in)
		wantEqual(t, "enabled", got.Plan.SR.Enabled, !isIdle)
		wantEqual(t, "idle", got.SR.Idle == "load the modules", isIdle)
		wantEqual(t, "warned", strings.Contains(fmt.Sprint(got.Warnings), "load the modules"), isIdle)
		wantEqual(t, "SIDs on show", len(got.SR.Settings.SIDs), 1)
		wantEqual(t, "host routes", len(got.Router.Interfaces), 1)
	}
}

func TestLinksWithNeighborsTakeLabels(t *testing.T) {
	got := From(srInputs(t, `network = "point-to-point"
adjacency-sid = 15001
[[interface]]
name = "eth*"
[[interface]]
name = "eth2"
passive = true
[segment-routing]
[spf]
local-delay = "1s"`, link("eth0", "10.0.0.1/24"), link("eth1", "10.0.1.1/24"), link("eth2", "10.0.2.1/24")))

	want := map[ospf.LinkID]sr.LinkSettings{'0': {Name: "eth0", AdjacencySID: 15001}, '1': {Name: "eth1"}}
	wantEqual(t, "links", got.Plan.SR.Links, want)
	wantEqual(t, "local-delay", got.Plan.LocalDelay, time.Second)
}

func TestSIDsOfAVRFArePoppedByTheNeighbors(t *testing.T) {
	for _, lastHop := range []string{"pop", "keep", "explicit-null"} {
		keys := fmt.Sprintf("[segment-routing]\n[[segment-routing.prefix]]\nprefix = '10.1.1.1'\nindex = 8\nlast-hop = %q", lastHop)
		in := srInputs(t, keys)
		in.Config.VRF = "red"
		got := From(in)
		wantEqual(t, lastHop, got.Plan.SR.SIDs[0].LastHop, sr.PopLabel)
		wantEqual(t, lastHop+": reported", len(got.SR.Problems) > 0, lastHop != "pop")
		wantEqual(t, lastHop+": the file is as it was", in.Config.SR.SIDs[0].LastHop == sr.PopLabel, lastHop == "pop")
	}
}

func TestLinkThatCarriesOnlyIPTakesNoLabelsWhetherUpOrDown(t *testing.T) {
	tunnel, unused := link("eth0", "10.0.0.1/24"), link("tun1", "10.0.1.1/24")
	tunnel.IPOnly = true
	unused.IPOnly = true
	for _, tunnel.Up = range []bool{true, false} {
		got := From(srInputs(t, "[segment-routing]", tunnel, unused))
		wantEqual(t, "IP only", got.Plan.IPOnlyLinks, map[ospf.LinkID]bool{'0': true})
		wantEqual(t, "links with Adj-SIDs", len(got.Plan.SR.Links), 0)
	}
}
