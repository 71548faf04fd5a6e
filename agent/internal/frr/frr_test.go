package frr

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"ospfte/agent/internal/config"
)

// In these cases ";" ends a line, and the wanted texts have single spaces and quotes.
type importCase struct {
	name, frr    string
	vrf          VRF // the default one unless given
	want, absent []string
	omitted      []LineNumber
}

// anyNetwork gives a case an interface. It goes last, so that it moves no line.
const anyNetwork = ";router ospf;network 10.99.0.0/16 area 0"

var cases = []importCase{
	{
		name: "defaults", frr: "router-id 1.1.1.1;router ospf;network 10.1.2.3/8 area 256",
		want: []string{
			"router-id = '1.1.1.1' reference-bandwidth = '100Gbit'", "name = '*' addresses = '10.0.0.0/8' area = '0.0.1.0' te = false",
			"graceful = false helper = 'never'", "[rsvp] enabled = false",
		},
	},
	{
		name: "router",
		frr: "router ospf;ospf router-id 2.2.2.2;auto-cost reference-bandwidth 1000;compatible rfc1583;max-metric router-lsa on-startup 30;" +
			"maximum-paths 4;graceful-restart grace-period 60;graceful-restart helper enable;no graceful-restart helper strict-lsa-checking" + anyNetwork,
		want: []string{
			"'2.2.2.2' drain-at-start = '30s' reference-bandwidth = '1Gbit' rfc1583 = true", "max-paths = 4",
			"grace-period = '60s' graceful = true helper = 'always'",
		},
	},
	{
		name: "interface",
		frr: "interface e0;ip ospf area 1;ip ospf cost 7;ip ospf priority 0;ip ospf bfd;ip ospf mtu-ignore;" +
			"ip ospf dead-interval minimal hello-multiplier 4;router ospf",
		want: []string{"area = '0.0.0.1' bfd = true cost = 7 dead-interval = '1s' hello-interval = '250ms' mtu-ignore = true priority = 0"},
	},
	{
		name: "passive by default", frr: "router ospf;passive-interface default;no passive-interface e0;network 0.0.0.0/0 area 0",
		want: []string{"'e0' area = '0.0.0.0' te", "'*' area = '0.0.0.0' passive = true"},
	},
	{
		name: "neighbors", frr: "interface e0;ip ospf network non-broadcast;router ospf;network 10.0.0.0/24 area 0;neighbor 10.0.0.2;neighbor 10.9.0.2",
		want: []string{"poll-interval = '60s' te = false neighbors = [ '10.0.0.2', ]"}, omitted: []LineNumber{6},
	},
	{
		name: "keys",
		frr: "interface e0;ip ospf authentication;ip ospf authentication-key hunter2-and-more;interface e1;ip ospf message-digest-key 3 md5 a\"\\\x01;" +
			"router ospf;network 0.0.0.0/0 area 0;area 0 authentication message-digest",
		want:    []string{"'simple' secret = 'hunter2-'", `id = 3 algorithm = 'md5' secret = 'a\'\\\U00000001'`, "'*' area = '0.0.0.0' passive = true"},
		omitted: []LineNumber{8},
	},
	{
		name: "areas",
		frr: "router ospf;network 10.0.0.0/8 area 2;area 1 nssa translate-always;area 1 nssa no-summary;area 1 default-cost 5;" +
			"area 1 range 10.1.0.0/16 not-advertise;area 1 filter-list prefix L in;area 2 virtual-link 3.3.3.3 hello-interval 2;" +
			"ip prefix-list L seq 9 permit any;ip prefix-list L seq 5 deny 10.0.0.0/8 ge 24",
		want: []string{
			"default-cost = 5 summaries = false translate = 'always' type = 'nssa' import = [ 'deny 10.0.0.0/8 ge 24', 'permit any', ]",
			"prefix = '10.1.0.0/16' advertise = false", "peer = '3.3.3.3' dead-interval = '40s' hello-interval = '2s'",
		},
	},
	{
		name: "externals",
		frr:  "router ospf;default-metric 9;redistribute connected;redistribute bgp metric-type 1 metric 3;default-information originate" + anyNetwork,
		want: []string{"'connected' metric = 9", "protocols = ['bgp'] metric = 3 metric-type = 1", "[default-route] metric = 10"},
	},
	{
		name: "a filter that is not understood leaks no routes",
		frr: "router ospf;redistribute static route-map M;route-map M permit 1;match ip next-hop GW;" +
			"route-map M permit 2;match novelty 4" + anyNetwork,
		absent: []string{"[[redistribute]]"}, omitted: []LineNumber{2, 4, 6},
	},
	{
		name: "link-params",
		frr: "interface e0;bandwidth 10000;link-params;metric 5;max-bw 1.25e+08;max-rsv-bw 1e+08;unrsv-bw 4 5e7;admin-grp 0x9;delay 1500;packet-loss 0.5;" +
			"exit-link-params;ip ospf area 0;router ospf;capability opaque;mpls-te on",
		want: []string{
			"admin-groups = [0, 3] bandwidth = '1Gbit' cost = 10 delay = '1500us' loss = '0.5%' reservable-bandwidth = '800Mbit' te-metric = 5",
			"bandwidth = '400Mbit' priority = 4",
		},
	},
	{
		name: "TE is off unless enabled", frr: "interface e0;ip ospf area 0;link-params;max-bw 1e8;router ospf",
		want: []string{"te = false"}, absent: []string{"800Mbit"}, omitted: []LineNumber{4},
	},
	{
		name:   "other blocks",
		frr:    "router ospf;router bgp 1;redistribute connected;router ospf vrf red;network 10.0.0.0/8 area 0" + anyNetwork,
		absent: []string{"[[redistribute", "10.0.0.0/8'"}, omitted: []LineNumber{2, 4, 5},
	},
	{
		name: "invalid values", frr: "interface e0;ip ospf area 0;ip ospf cost 70000;router ospf;area 0 stub;area 1 default-cost 4;area 9999999999 stub",
		want: []string{"name = 'e0'"}, omitted: []LineNumber{3, 5, 6, 7},
	},
	{
		name: "secrets",
		frr: "password hunter2;interface e0;ip ospf authentcation-key 4711;ip ospf message-digest-key 1 md5 hunter2;router ospf;" +
			"router bgp 1;neighbor 10.0.0.1 password 4711;4711;interface e1;ip o authentication-k 4711;ip o mes 1 m 4711 x;" +
			"key chain K;key 1;key-string 4711;interface e2;ip ospf area 0",
		absent: []string{"hunter2", "4711"}, omitted: []LineNumber{3, 4, 6, 10, 11},
	},
}

// check returns what "ospfte check" would complain of, warnings too.
func check(result Result) error {
	parsed, err := config.Parse("imported", []byte(result.TOML))
	if err == nil && len(parsed.Warnings) > 0 {
		return fmt.Errorf("warnings: %q", parsed.Warnings)
	}
	return err
}

func mustImport(t *testing.T, text string, vrf VRF) Result {
	t.Helper()
	result, err := Import(strings.NewReader(text), vrf)
	if err == nil {
		err = check(result)
	}
	if err != nil {
		t.Fatalf("%v\n%s", err, result.TOML)
	}
	return result
}

func TestImport(t *testing.T) { runCases(t, cases) }

func runCases(t *testing.T, cases []importCase) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			vrf := cmp.Or(c.vrf, DefaultVRF)
			result := mustImport(t, strings.ReplaceAll(c.frr, ";", "\n"), vrf)
			flat := strings.ReplaceAll(strings.Join(strings.Fields(result.TOML), " "), `"`, "'")
			for _, text := range slices.Concat(c.want, c.absent) {
				if wanted := slices.Contains(c.want, text); strings.Contains(flat, text) != wanted {
					t.Errorf("%s: wanted is %v, in\n%s", text, wanted, result.TOML)
				}
			}
			if !slices.EqualFunc(result.Omitted, c.omitted, func(o Omission, line LineNumber) bool { return o.Line == line }) {
				t.Errorf("omitted %v, want lines %v", result.Omitted, c.omitted)
			}
			untidy := "\ufeff" + strings.NewReplacer(";", " \r\n\t ", " ", "  ").Replace(c.frr)
			if got := mustImport(t, untidy, vrf); got.TOML != result.TOML {
				t.Errorf("an untidy copy gives\n%s", got.TOML)
			}
		})
	}
}

func TestRefusals(t *testing.T) {
	for want, text := range map[string]string{
		"larger than the limit": strings.Repeat("!\n", maxInput),
		"is it the right file":  "router bgp 1",
		"on no interface":       "interface e0\nip ospf cost 5\nrouter ospf\nnetwork 10.0.0.0/8 area 0\nno network 10.0.0.0/8 area 0",
		"fewer jumps":           "router ospf\nnetwork 10.0.0.0/8 area 0\nredistribute kernel route-map M\n" + manyJumps(),
	} {
		if _, err := Import(strings.NewReader(text), DefaultVRF); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// manyJumps is a route map with 2^40 ways through it.
func manyJumps() string {
	var text strings.Builder
	for sequence := range 40 {
		fmt.Fprintf(&text, "route-map M permit %d\non-match next\n", sequence+1)
	}
	return text.String()
}

func FuzzImport(f *testing.F) {
	for _, c := range slices.Concat(cases, readingCases, meaningCases, silenceCases, zebraCases, vrfCases, srCases) {
		f.Add(strings.ReplaceAll(c.frr, ";", "\n"))
	}
	f.Fuzz(func(t *testing.T, text string) {
		if len(text) > 2000 {
			return // it might be refused for its size
		}
		result, err := Import(strings.NewReader("router ospf\n"+text), DefaultVRF)
		if err == nil {
			err = check(result)
		}
		if err != nil && !regexp.MustCompile(`no interface|right file|give --vrf|fewer jumps`).MatchString(err.Error()) {
			t.Fatalf("%v\n%s", err, result.TOML)
		}
		for _, omission := range result.Omitted {
			if omission.String() != printable(omission.String()) {
				t.Errorf("%q is not fit for a comment", omission)
			}
		}
	})
}
