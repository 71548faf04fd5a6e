package frr

import (
	"strings"
	"testing"
)

const (
	chainOnE0   = "interface e0;ip ospf authentication key-chain K;"
	onlyDefault = "ip prefix-list D permit 0.0.0.0/0;route-map M permit 1;match ip address prefix-list D;"
)

// Each of these could change a meaning without a word, or with a misleading one.
var silenceCases = []importCase{
	{
		name: "a key after a key is no key-string",
		frr: chainOnE0 + "key chain K;key 1;key-string one;cryptographic-algorithm md5;" +
			"key 2;key-string two;cryptographic-algorithm hmac-sha-256;key 3;no key 3" + anyNetwork,
		want: []string{"id = 1 algorithm = 'md5' secret = 'one'", "id = 2 algorithm = 'hmac-sha-256' secret = 'two'"},
	},
	{
		name: "a BFD profile does not turn BFD on", frr: "bfd;profile F;interface e0;ip ospf bfd profile F" + anyNetwork,
		absent: []string{"bfd = true", "stop bfdd"}, omitted: []LineNumber{4},
	},
	{
		name: "the options of a BFD profile in use",
		frr: "bfd;profile F;shutdown;echo-mode;passive-mode;no passive-mode;profile G;shutdown;" +
			"interface e0;ip ospf bfd;ip ospf bfd profile F" + anyNetwork,
		want: []string{"bfd = true", "stop bfdd"}, omitted: []LineNumber{3, 4},
	},
	{
		name: "a clause for the default route, which is not redistributed",
		frr:  onlyDefault + "route-map M permit 2;match interface e0;router ospf;redistribute bgp route-map M" + anyNetwork,
		want: []string{"match.interface = 'e0'"}, absent: []string{"0.0.0.0/0"},
	},
	{
		name: "a route map for the default route alone", frr: onlyDefault + "router ospf;redistribute kernel route-map M" + anyNetwork,
		absent: []string{"[[redistribute]]"}, omitted: []LineNumber{5},
	},
	{
		name: "no forwarding address",
		frr:  "router ospf;forwarding-address-self;redistribute bgp metric 5;redistribute kernel" + anyNetwork,
		want: []string{
			"['bgp'] metric = 5 [[redistribute.rule]] action = 'permit' set.forwarding-address = false [[",
			"action = 'permit' set.forwarding-address = false [kernel]",
		},
	},
	{
		name: "a default without a forwarding address",
		frr:  "router ospf;forwarding-address-self;default-information originate always" + anyNetwork,
		want: []string{"always = true metric = 1 [[default-route.rule]] action = 'permit' set.forwarding-address = false [kernel]"},
	},
	{
		name: "a conditional default without a forwarding address",
		frr:  "route-map M permit 1;match interface e0;router ospf;forwarding-address-self;default-information originate route-map M" + anyNetwork,
		want: []string{"match.interface = 'e0' set.forwarding-address = false"},
	},
	{
		name: "later commands are named, with what their loss means",
		frr: "interface e0;ip ospf neighbor-filter F;no ip ospf capability opaque;ip ospf retransmit-window 50;ip ospf bfd quick;" +
			"router ospf;shutdown" + anyNetwork,
		want:   []string{"neighbor-filter F: ospfte accepts every neighbor", "shutdown: OSPF will run", "bfd = true"},
		absent: []string{"not a command", "outside its block"}, omitted: []LineNumber{2, 3, 4, 5, 7},
	},
}

func TestNothingChangesInSilence(t *testing.T) { runCases(t, silenceCases) }

func TestFileWithOnlyAnotherInstanceIsToldTheRemedy(t *testing.T) {
	_, err := Import(strings.NewReader("interface e0\nip ospf 1 area 0\nrouter ospf 1\n"), DefaultVRF)
	if err == nil || !strings.Contains(err.Error(), "remove its number") {
		t.Errorf("got %v", err)
	}
}
