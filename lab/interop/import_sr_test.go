package interop

import (
	"strings"
	"testing"
)

// Each script is typed into the same FRR after the ones before it, so their sum must mean what FRR prints.
func TestImportReadsSegmentRoutingAsVtyshDoes(t *testing.T) {
	lab := newLab(t)
	router := lab.Node("router")
	router.FRR("", "")

	const block = "router ospf\n"
	typed := ""
	for _, step := range []struct{ script, want string }{
		{"network 10.0.0.0/8 area 0;ospf router-id " + router.ID.String() + ";capability opaque;router-info area;" +
			"segment-routing node-msd 7;segment-routing prefix 10.9.0.1/32 index 1;segment-routing on", "protect = []"},
		{"seg prefix " + router.Host() + " index 5 no-php;seg node 9;fast-reroute ti-lfa node-p", `last-hop = "keep"`},
		{"seg prefix 10.9.0.2/32 index 5;seg prefix 10.9.0.3/32 index 8000;seg prefix 10.9.0.4/32 index 4 exp", "index = 4"},
		{"seg prefix 10.9.0.4/32 index 6;fast-reroute ti-lfa;no seg node-msd", `protect = ["link"]`},
		{"seg global-block 20000 20999 local-block 30000 30099;seg global-block 21000 21999", `"30000-30099"`},
		{"seg global-block 29000 30000;seg global-block 40000 40003;seg global-block 50000 40000", `"21000-21999"`},
		{"no seg prefix 10.9.0.4/32;no seg global-block;no fast-reroute ti-lfa", "index = 5"},
		{"seg global-block 22000 22999;seg node 3;no segment-routing on;segment-routing on", `"22000-22999"`},
	} {
		script := block + strings.ReplaceAll(step.script, ";", "\n") + "\nexit\n"
		typed += script
		complaints := vtysh(router, "-f", router.WriteFile("script.conf", script))
		running := vtysh(router, "-c", "show running-config")

		got, want := importedSettings(router, typed), importedSettings(router, running)
		if got != want || !strings.Contains(got, step.want) {
			t.Fatalf("%s\ngives\n%s\nbut vtysh says\n%s\nand has\n%s\nwhich gives\n%s", typed, got, complaints, running, want)
		}
	}
}
