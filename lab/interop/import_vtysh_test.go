package interop

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"ospfte/lab/netlab"
)

// frrBlocks are the openers of blocks with the statements that may follow them. (a|b) stands for one
// of its branches, and "±" for a "no" now and then. Values that equal FRR's defaults are left out,
// since FRR does not print them, and so is a second MD5 key, whose place it does not keep.
var frrBlocks = [][]string{
	{
		"interface eth(0|1|2)",
		"±ip ospf cost (7|8|70000)(|| 10.0.1.1)", "no ip ospf cost", "±ospf priority (0|9)", "±ip ospf hello-interval (2|3)",
		"ip ospf dead-interval (20|minimal hello-multiplier 4)", "±ip ospf (retransmit-interval|transmit-delay) (3|4)",
		"±ip ospf network (point-to-point|non-broadcast|point-to-multipoint)", "±ip ospf (passive|mtu-ignore)",
		"±ip ospf authentication(| null| message-digest)", "±ip ospf authentication-key (Alpha|Beta)",
		"±ip ospf message-digest-key 1 md5 (Gamma|Delta)", "±bandwidth (100|2500)", "±ip ospf area (0|1)",
		"description Uplink", "ipv6 nd suppress-ra", "ip router isis Core", "ipv6 ospf6 cost 44",
		"link-params\nmetric (5|6)\n(enable|delay 300|admin-grp 0x6|no metric|packet-loss 0.5)(|\nexit-link-params|\nexit)",
	},
	{
		"router ospf",
		"±network 10.(0.0.0/16 area 0|1.0.0/16 area 1|2.0.0/16 area 0.0.0.2|1.0.0/16 area 3)", "(ospf |)router-id 1.1.1.(1|2)",
		"±area (0|1|2) (stub|nssa)(| no-summary)", "±area (1|2) nssa translate-(always|never)", "±area (1|2) default-cost (5|6)",
		"±area (0|1) range 10.(1|2).0.0/16(| not-advertise| cost 9| advertise)", "±area (0|1) authentication(| message-digest)",
		"±area (0|1) filter-list prefix (P|Q) (in|out)", "area (0|1) (import-list|export-list) (A|B)",
		"±area 3 virtual-link 3.3.3.3(| hello-interval 2| retransmit-interval 7 dead-interval 30)",
		"±redistribute (kernel|static|connected|bgp)(| metric 5)(| metric-type 1)(| route-map M| route-map N)",
		"±default-information originate(| always)(| metric 7)(| route-map M)", "±default-metric (30|31)",
		"±distribute-list (A|B) out (kernel|static)", "±summary-address 22.(1|2).0.0/16(| tag 4| no-advertise)",
		"±distance (15|150)", "±distance ospf (external 210|intra-area 90 inter-area 95)", "±passive-interface (default|eth1)",
		"±timers throttle (spf 10 100 1000|lsa all 700)", "±timers lsa min-arrival 300", "±auto-cost reference-bandwidth 1000",
		"capability opaque\nmpls-te on", "segment-routing (on|node-msd 8)", "±compatible rfc1583", "maximum-paths 4",
		"±neighbor 10.0.1.(2|3)(| poll-interval 30)", "log-adjacency-changes detail", "±max-metric router-lsa on-startup 30",
	},
	{
		"route-map (M|N) (permit|permit|deny) (10|20|30)",
		"±match ip address (A|B|prefix-list P|prefix-list Q)", "±match tag (4|5)", "±match interface eth(0|1)",
		"±set metric (40|41)", "±set tag (4|6)", "route-map (M|N) permit 5\non-match next", "route-map (M|N) permit 6\non-match goto 20",
		"±set metric-type type-1", "set local-preference 50",
	},
	{
		"",
		"ip prefix-list (P|Q)(| seq 5| seq 12) (permit|deny) (any|20.0.0.0/8 le 24|20.1.0.0/16|10.1.0.0/16 ge 24)",
		"no ip prefix-list (P|Q)( seq 5| seq 10| permit any|)", "no route-map (M|N) permit 20",
		"access-list (A|B) (permit|deny) (any|20.0.0.0/8|20.1.0.0/16 exact-match|10.1.0.0 0.0.255.255|host 20.2.0.0)",
		"±ip route 20.1.0.0/16 blackhole(| 200| tag 4)", "ip route 20.2.0.0 255.255.0.0 10.0.1.9(| 120)",
		"±ip protocol ospf route-map (M|N)", "ip router-id 2.2.2.2", "log timestamp precision 3", "ip forwarding",
	},
	{"router bgp 65000", "bgp router-id 9.9.9.9", "address-family ipv4 unicast\nredistribute connected\nexit-address-family"},
	{"mpls ldp", "router-id 8.8.8.8", "address-family ipv4\ninterface eth0\nexit\nexit-address-family"},
	{"router isis Core", "segment-routing on", "hostname dynamic"},
	{"segment-routing", "traffic-eng"},
}

var (
	frrChoice  = regexp.MustCompile(`\([^()]*\)`)
	frrKeyword = regexp.MustCompile(`^[a-z][a-z-]+$`)
)

// mangledConfig returns random blocks, abbreviated, indented at random, and often without "exit".
func mangledConfig(random *rand.Rand) string {
	lines := []string{"router ospf", "network 10.9.0.0/16 area 0", "exit"}
	if random.IntN(3) == 0 {
		lines = []string{"interface lo", "ip ospf area 0", "router ospf", "exit"}
	}
	// The lab lacks the other daemons, so FRR forgets their blocks. This makes zebra stay in any case.
	lines = append(lines, "ip route 29.0.0.0/8 blackhole")
	add := func(template string) {
		text := frrChoice.ReplaceAllStringFunc(template, func(choice string) string {
			branches := strings.Split(strings.Trim(choice, "()"), "|")
			return branches[random.IntN(len(branches))]
		})
		text = strings.Replace(text, "±", []string{"", "", "", "no "}[random.IntN(4)], 1)
		for line := range strings.SplitSeq(text, "\n") {
			lines = append(lines, strings.Repeat(" ", random.IntN(3))+abbreviate(random, line))
		}
	}

	for range 30 {
		block := frrBlocks[random.IntN(4)]
		if random.IntN(6) == 0 {
			block = frrBlocks[random.IntN(len(frrBlocks))]
		}
		add(block[0])
		for range 1 + random.IntN(8) {
			add(block[1+random.IntN(len(block)-1)])
		}
		add("(|!|end|log timestamp precision 3)")
	}
	return strings.Join(lines, "\n") + "\n"
}

// abbreviate shortens some keywords, at times so far that FRR finds them ambiguous.
func abbreviate(random *rand.Rand, line string) string {
	words := strings.Fields(line)
	for i, word := range words {
		// Some of FRR's handlers compare these as they were typed, and a short "end" is a real one.
		isVerbatim := slices.Contains(strings.Fields("no end exit exit-link-params enable in permit deny blackhole"), word)
		if frrKeyword.MatchString(word) && !isVerbatim && random.IntN(3) == 0 {
			words[i] = word[:1+random.IntN(len(word))]
		}
	}
	return strings.Join(words, " ")
}

// importedSettings returns what the importer makes of a file, without the comments.
func importedSettings(n *netlab.Node, config string) string {
	var problems bytes.Buffer
	command := exec.Command(netlab.Binary(), "import", n.WriteFile("import.conf", config))
	command.Stderr = &problems
	output, err := command.Output()
	if err != nil {
		return fmt.Sprint("refused: ", strings.Contains(problems.String(), "no interface"))
	}
	return regexp.MustCompile(`(?m)^#.*\n`).ReplaceAllString(string(output), "")
}

// vtysh runs FRR's shell, and ignores that it fails if it refuses a line.
func vtysh(n *netlab.Node, args ...string) string {
	n.WriteFile("vtysh.conf", "")
	output, _ := exec.Command("vtysh", append([]string{"--vty_socket", n.Dir, "--config_dir", n.Dir}, args...)...).CombinedOutput()
	return string(output)
}

// FRR prints its state in full words and closed blocks, so that is what a mangled file must mean.
func TestImportReadsAsVtyshDoes(t *testing.T) {
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			lab := newLab(t)
			router, other := lab.Node("router"), lab.Node("other")
			for range 3 {
				lab.Cable(router, other)
			}
			router.FRR("", "", "staticd")

			mangled := mangledConfig(rand.New(rand.NewPCG(seed, 0)))
			complaints := vtysh(router, "-f", router.WriteFile("mangled.conf", mangled))
			running := vtysh(router, "-c", "show running-config")
			got, want := importedSettings(router, mangled), importedSettings(router, running)
			if got != want || !strings.Contains(running, "router ospf") {
				t.Errorf("the file\n%s\ngives\n%s\nbut vtysh says\n%s\nand has\n%s\nwhich gives\n%s", mangled, got, complaints, running, want)
			}
		})
	}
}
