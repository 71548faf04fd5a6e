package interop

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/ipv4"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

func TestSimplePasswordWithFRR(t *testing.T) {
	betweenFRR(t, func(_ *network, ours, theirs *port) {
		number(ours, theirs, "10.1.%d.%d/24", 1)
		ours.password, theirs.password = "hunter2", "hunter2"
	})
}

func TestMD5WithFRR(t *testing.T) {
	n, us := betweenFRR(t, func(_ *network, ours, theirs *port) {
		number(ours, theirs, "10.1.%d.%d/24", 1)
		ours.md5, theirs.md5 = "sixteen-bytes-ok", "sixteen-bytes-ok"
	})
	us.ports[0].md5 = "hunter2"
	us.agent.Reload("[log]\nlevel = 'debug'\n" + us.ourConfig())
	awaitOutput(n.Lab, us.agent, "show neighbors", "authentication failed: the secret or the algorithm differs")
	us.agent.AwaitFull(1)

	everything := ""
	for _, table := range []string{"status", "neighbors", "interfaces", "database", "routes", "ted", "qos", "pcep"} {
		text, _ := us.agent.CLI("show", table)
		json, _ := us.agent.CLI("show", table, "--json")
		everything += text + json
	}
	if everything += us.agent.Log(); strings.Contains(everything, "hunter2") || strings.Contains(everything, "sixteen") {
		t.Errorf("a secret shows:\n%s", everything)
	}
}

func birdKey(id int, algorithm, secret string) string {
	return fmt.Sprintf("password %q { id %d; algorithm %s; };", secret, id, algorithm)
}

func ourKey(id int, algorithm, secret string) string {
	return fmt.Sprintf("[[interface.key]]\nid = %d\nalgorithm = %q\nsecret = %q\n", id, algorithm, secret)
}

func TestHMACWithBIRD(t *testing.T) {
	lab := newLab(t)
	low, us, high := lab.Node("low"), lab.Node("us"), lab.Node("high")
	config, theirs := netlab.PassiveLoopback, make(map[*netlab.Node]string)
	// Secrets are shorter than the digest, between that and a block, and longer than a block.
	for i, algorithm := range []string{"sha-1", "sha-256", "sha-384", "sha-512"} {
		for j, length := range []int{8, 60 + 20*(i/2), 150} {
			them, secret := []*netlab.Node{low, high}[(i+j)%2], strings.Repeat("k", length)
			near, far := lab.Link(us, them)
			config += netlab.Interface(near.Name, p2p) + ourKey(i+1, "hmac-"+algorithm, secret)
			theirs[them] += netlab.BIRDInterface(far.Name, "ptp",
				"authentication cryptographic; "+birdKey(i+1, "hmac "+strings.ReplaceAll(algorithm, "-", ""), secret))
		}
	}
	for node, interfaces := range theirs {
		node.BIRD("protocol ospf v2 { area 0 {\n" + interfaces + netlab.BIRDLoopback + "}; }")
	}
	us.Agent(config).AwaitFull(12)
	low.AwaitPing(high.ID)
}

func TestKeyRolloverWithBIRD(t *testing.T) {
	lab := newLab(t)
	us, them := lab.Node("us"), lab.Node("bird")
	lab.Link(us, them)
	seen := startCapture(lab, us.Ports[0])
	config := allPorts(p2p) + ourKey(1, "md5", "old")
	agent := us.Agent(config)
	bird := birdOn(them, p2p, "authentication cryptographic; "+birdKey(1, "keyed md5", "old")+birdKey(2, "hmac sha256", "new"))
	agent.AwaitFull(1)

	// We change over by the clock. BIRD follows when it is told to drop the old key.
	agent.Reload(config + ourKey(2, "hmac-sha-256", "new") + fmt.Sprintf("send-from = %s\n", time.Now().Add(2*time.Second).Format(time.RFC3339)))
	await(lab, "the new key", agent.API.Interfaces, func(all []api.Interface) bool { return all[0].KeyID == 2 })
	file := filepath.Join(them.Dir, "bird.conf")
	text, err := os.ReadFile(file)
	lab.Check(err)
	them.WriteFile("bird.conf", strings.Replace(string(text), birdKey(1, "keyed md5", "old"), "", 1))
	_, err = bird.Command("configure")
	lab.Check(err)
	agent.Reload(config + fmt.Sprintf("accept-until = %s\n", time.Now().Add(2*time.Second).Format(time.RFC3339)) + ourKey(2, "hmac-sha-256", "new"))

	hellos := interfaceOf(lab, agent, "eth0").Received["hello"]
	await(lab, "a dead interval to pass", agent.API.Interfaces, func(all []api.Interface) bool { return all[0].Received["hello"] > hellos+7 })
	agent.AwaitFull(1)
	wantNoFlap(lab, agent)
	seen.wantSound("ospf", "Auth Crypt Key id: 1", "Auth Crypt Key id: 2", "Auth Crypt Data Length: 32")
}

func TestForgedAndReplayedPacketsChangeNothing(t *testing.T) {
	n := &network{Lab: newLab(t)}
	us, them := n.first("us"), n.second("frr")
	near, far := n.link(us, them, 0)
	near.md5, far.md5 = "secret", "secret"
	seen := startCapture(n.Lab, near.Port)
	n.start()
	us.AwaitRoute(them.Host(), via(far))
	const ethernetLen, ospfAt = 14, 14 + ipv4.HeaderLen
	var recorded [][]byte // among them a Hello that lists nobody, and the start of an exchange
	for _, frame := range seen.frames() {
		if header, err := ipv4.ParseHeader(frame[ethernetLen:]); err == nil && header.Protocol == 89 && header.Src.String() == far.String() {
			recorded = append(recorded, frame[ospfAt:])
		}
	}
	hellos := interfaceOf(n.Lab, us.agent, "eth0").Received["hello"]
	await(n.Lab, "later Hellos", us.agent.API.Interfaces, func(all []api.Interface) bool { return all[0].Received["hello"] > hellos+2 })

	var conn net.Conn
	n.Check(them.Do(func() (err error) {
		conn, err = net.Dial("ip4:89", near.String())
		return err
	}))
	defer func() { _ = conn.Close() }()
	for _, packet := range recorded {
		_, err := conn.Write(packet)
		n.Check(err)
		packet[20]++ // a sequence number from the future, without the key to sign it
		_, err = conn.Write(packet)
		n.Check(err)
	}
	await(n.Lab, "every one to be counted", us.agent.API.Interfaces, func(all []api.Interface) bool {
		return len(recorded) > 3 && all[0].Dropped["replay"] == uint64(len(recorded)) && all[0].Dropped["authentication"] == uint64(len(recorded))
	})
	hellos = interfaceOf(n.Lab, us.agent, "eth0").Received["hello"]
	await(n.Lab, "real Hellos to pass still", us.agent.API.Interfaces, func(all []api.Interface) bool { return all[0].Received["hello"] > hellos })
	wantNoFlap(n.Lab, us.agent)
}

func TestOurSequenceNeverGoesBack(t *testing.T) {
	n := &network{Lab: newLab(t)}
	us, them := n.first("us"), n.second("frr")
	near, far := n.link(us, them, 0)
	near.md5, far.md5 = "secret", "secret"
	// The stored number is far ahead of the clock, as after the clock was set back.
	n.Check(os.Mkdir(filepath.Join(us.Dir, "state"), 0o700))
	us.WriteFile("state/identity.json", `{"version": 1, "crypto_sequence": 4000000000}`)
	seen := startCapture(n.Lab, near.Port)
	n.start()
	for range 2 {
		us.AwaitRoute(them.Host(), via(far))
		us.agent.Kill()
		us.agent = us.Agent(us.ourConfig())
		us.agent.AwaitFull(1)
	}
	last := "4000000000"
	for sequence := range strings.FieldsSeq(seen.tshark("-Y", "ip.src == "+near.String(), "-T", "fields", "-e", "ospf.auth.crypt.seq_nbr")) {
		if len(sequence) != len(last) || sequence < last {
			t.Fatalf("%s after %s", sequence, last)
		}
		last = sequence
	}
	if last == "4000000000" {
		t.Error("the sequence has not advanced")
	}
}
