package release

import (
	"encoding/binary"
	"encoding/json"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"ospfte/agent/api"
	"ospfte/kernel"
	"ospfte/lab/netlab"
)

// recordingDelay is how long a recording waits for the network to converge. A test waits only
// until the answers are the recorded ones.
const recordingDelay = 20 * time.Second

// TestRecordState has the release write state/ and ted.json. It is not parallel, so it ends before
// the tests that read them begin.
func TestRecordState(t *testing.T) {
	if !*recording {
		t.Skip("only with -record")
	}
	r := pinnedRelease(t)
	n := newNetwork(t, r)
	stateDir := filepath.Join(n.a.Dir, "state")

	// Start from a sequence number far ahead of the clock, so that only the file can tell of it.
	check(t, os.Mkdir(stateDir, 0o700))
	n.a.WriteFile("state/identity.json", `{"version":1,"crypto_sequence":4000000000}`)
	n.a.Binary = filepath.Join(n.a.Dir, "ospfte")
	copyFile(t, n.a.Binary, releasedBinary(), 0o755)
	n.agent = n.start(n.a)
	for command := range strings.Lines(readFile(t, r.path("network/tunnels.txt"))) {
		n.agent.MustCLI(strings.Fields(command)[1:]...)
	}
	time.Sleep(recordingDelay)

	ted, status := n.agent.CLI("show", "ted", "--json")
	if status != 0 {
		t.Fatal(ted)
	}
	check(t, os.WriteFile(r.path("ted.json"), []byte(ted), 0o644))

	// Without its binary the agent ends half-way through a restart, and leaves all four files.
	check(t, os.Remove(n.a.Binary))
	_, err := n.ask("control POST /v1/restart")
	check(t, err)
	n.agent.Wait()
	check(t, os.RemoveAll(r.path("state")))
	check(t, os.CopyFS(r.path("state"), os.DirFS(stateDir)))
}

// Router a starts from the release's identity.json, tunnels.json and database. Its answers show the
// stored tunnels, the effect of its configuration, and every route of the API.
func TestStoredStateGivesTheSameAnswers(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		n := newNetwork(t, r)
		for _, name := range []string{"identity.json", "tunnels.json", "database"} {
			copyFile(t, filepath.Join(n.a.Dir, "state", name), r.path("state/"+name), 0o600)
		}
		n.a.Loopback().AddAddress("10.255.9.9/32") // the router ID, were none stored
		n.agent = n.start(n.a)

		var identity struct {
			RouterID string `json:"router_id"`
			Sequence uint32 `json:"crypto_sequence"`
		}
		check(t, json.Unmarshal([]byte(readFile(t, r.path("state/identity.json"))), &identity))
		n.awaitStatus(n.agent, "its router ID", func(s api.Status) bool { return s.RouterID.String() == identity.RouterID })
		if sent := n.nextCryptoSequence(); sent < identity.Sequence {
			t.Errorf("a signs with sequence number %d, which is below the stored %d", sent, identity.Sequence)
		}
		// b's external LSAs are the same in every run, so a need not fetch them.
		n.awaitStatus(n.agent, "LSAs from the backup", func(s api.Status) bool { return s.RestoredLSAs >= staticRoutes })

		n.agent.AwaitTunnel("configured", func(t api.Tunnel) bool { return t.State == "up" })
		n.sendMalformedPackets()
		if *recording {
			time.Sleep(recordingDelay)
			wantRecord(t, r.path("queries.txt"), n.ask)
		}
		for _, query := range readRecord(t, r.path("queries.txt")) {
			n.Await("the recorded answer", func() error { return query.verify(n.ask) })
		}
		if strings.Contains(n.agent.Log(), "starting without") {
			t.Error("a could not read a state file")
		}

		n.a.Sysctl("ip_forward", "0") // so that the doctor has a remedy to give on any machine
		wantRecord(t, r.path("actions.txt"), n.ask)
	})
}

// nextCryptoSequence returns the cryptographic sequence number of the next OSPF packet that b
// receives from a (RFC 2328 D.3).
func (n *network) nextCryptoSequence() uint32 {
	n.Helper()
	const sequenceOffset = 20
	var conn *net.IPConn
	n.Check(n.b.Do(func() (err error) {
		conn, err = net.ListenIP("ip4:89", nil)
		return err
	}))
	defer func() { _ = conn.Close() }()
	n.Check(conn.SetDeadline(time.Now().Add(n.Patience)))

	packet := make([]byte, 1500)
	for {
		_, from, err := conn.ReadFrom(packet)
		n.Check(err)
		if from.String() == n.a.Ports[0].String() {
			return binary.BigEndian.Uint32(packet[sequenceOffset:])
		}
	}
}

func TestStoredRunBeginsAGracefulRestart(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		lab := netlab.New(t, netlab.Binary())
		a := lab.Node("a")

		// The file counts only in the boot and the network namespace that it names.
		var stored struct {
			Kernel string `json:"kernel"`
		}
		text := readFile(t, r.path("state/running.json"))
		check(t, json.Unmarshal([]byte(text), &stored))
		check(t, a.Do(func() error {
			text = strings.Replace(text, stored.Kernel, kernel.Instance(), 1)
			return nil
		}))
		check(t, os.Mkdir(filepath.Join(a.Dir, "state"), 0o700))
		a.WriteFile("state/running.json", text)

		agent := a.Agent(netlab.PassiveLoopback)
		agent.AwaitLog("graceful restart: keeping the routes of the last run planned=true")
	})
}
