package frr

import (
	"strings"
	"testing"
)

const (
	// placedLinks is as FRR printed it before 8.2.
	placedLinks = "ip router-id 1.1.1.1;ip route 20.0.0.0/8 e0 tag 1;ip route 21.0.0.0/8 e1 tag 2 vrf red;" +
		"vrf red;ip router-id 2.2.2.2;ip route 22.0.0.0/8 e1 tag 2;ip protocol ospf route-map NONE;exit-vrf;" +
		"interface e0;ip ospf area 0;interface e1;ip ospf cost 9;interface e1 vrf red;ip ospf area 1;" +
		"router ospf;redistribute static;router ospf vrf red;redistribute static"
	// unplacedLinks is as later releases print it.
	unplacedLinks = "interface e1;ip ospf area 1;interface lo;ip ospf cost 3;interface red;ip ospf area 1;" +
		"router ospf;network 10.0.0.0/8 area 0;router ospf vrf red"
)

var vrfCases = []importCase{
	{
		name: "the default VRF", frr: placedLinks,
		want:    []string{"router-id = '1.1.1.1'", "name = 'e0'", "[ 'permit 20.0.0.0/8', ] set.tag = 1", "have OSPF too: red;", "import --vrf red FILE"},
		absent:  []string{"vrf =", "name = 'e1'", "set.tag = 2", "[[kernel.import]]"},
		omitted: []LineNumber{12, 14, 17, 18},
	},
	{
		name: "another VRF", frr: placedLinks, vrf: "red",
		want: []string{
			"vrf = 'red' router-id = '2.2.2.2'", "name = 'e1' area = '0.0.0.1' cost = 9", "[[kernel.import]] action = 'deny'",
			"[ 'permit 21.0.0.0/8', 'permit 22.0.0.0/8', ] set.tag = 2", "have OSPF too: default;",
		},
		absent:  []string{"name = 'e0'", "set.tag = 1", "does not say which VRF"},
		omitted: []LineNumber{7, 10, 15, 16},
	},
	{
		name: "network statements rule out a link with an area", frr: unplacedLinks,
		want: []string{"name = 'lo'", "name = '*' addresses = '10.0.0.0/8'"}, absent: []string{"name = 'e1'", "name = 'red'"},
		omitted: []LineNumber{2, 6, 9},
	},
	{
		name: "links that may be in either VRF", frr: unplacedLinks, vrf: "red",
		want: []string{"name = 'e1'", "name = 'red'", "does not say which VRF"}, absent: []string{"name = 'lo'", "name = '*'"},
		omitted: []LineNumber{4, 7, 8},
	},
	{
		name: "the VRF's device needs no key", frr: "interface red;ip ospf area 0;router ospf vrf red;area 0 authentication", vrf: "red",
		absent: []string{"passive", "other VRFs"},
	},
	{
		name: "the default VRF by its name", frr: "vrf default;exit-vrf;interface e0 vrf default;ip ospf area 0;router ospf vrf default",
		want: []string{"name = 'e0'"}, absent: []string{"vrf =", "other VRFs"},
	},
	{
		name: "a VRF that is a namespace", frr: "vrf red;netns /run/netns/red;router ospf vrf red;network 10.0.0.0/8 area 0", vrf: "red",
		omitted: []LineNumber{2},
	},
}

func TestVRFs(t *testing.T) { runCases(t, vrfCases) }

func TestVRFWithoutOSPFIsRefusedWithTheChoices(t *testing.T) {
	const file = "vrf green\nrouter ospf vrf red\nrouter ospf vrf blue\nrouter ospf vrf gone\nno router ospf vrf gone\n"
	const choices = "; give --vrf one of those that have OSPF: blue, red"
	for vrf, want := range map[VRF]string{
		"rde":      `the file has no VRF "rde"` + choices,
		"green":    `there is no "router ospf" for VRF "green"` + choices,
		DefaultVRF: `there is no "router ospf" for VRF "default"` + choices,
	} {
		if _, err := Import(strings.NewReader(file), vrf); err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
