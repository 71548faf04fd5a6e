package interop

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

func pceOn(node *netlab.Node) string {
	return fmt.Sprintf("[pce]\nlisten = '%v'\nallow = ['10.255.0.0/24']\n", node.ID)
}

func TestPathdHoldsASessionAndLearnsThatWeLackSegmentRouting(t *testing.T) {
	for name, more := range map[string][2]string{
		"plain": {}, "signed, without an OF-List": {"md5-secret = 'shared'\nobjective-list = false\n", "tcp-md5-auth shared"},
	} {
		t.Run(name, func(t *testing.T) {
			lab := newLab(t)
			us, them := lab.Node("us"), lab.Node("frr")
			near, _ := lab.Link(us, them)
			seen := startCapture(lab, near)
			agent := us.Agent(pceOn(us) + "keepalive = 1\n" + more[0] + allPorts(p2p))
			frr := frrOn(them, p2p, "")
			them.AwaitPing(us.ID)
			_, err := frr.Command("zebra", "configure terminal", "ipv6 router-id 2001:db8::2") // or pathd waits 20 s for one
			lab.Check(err)
			frr.StartDaemon("pathd", fmt.Sprintf(`segment-routing
 traffic-eng
  policy color 1 endpoint 10.0.0.9
   candidate-path preference 100 name dynamic dynamic
    bandwidth 1000000
    objective-function mlp required
   exit
  exit
  pcep
   pce ours
    address ip %v
    source-address ip %v
    timer min-peer-keep-alive 1 min-peer-dead-timer 4
    %s
   exit
   pcc
    peer ours
   exit
  exit
`, us.ID, them.ID, more[1]), "-M", "pathd_pcep")
			await(lab, "the request, and a session that outlives it", agent.API.PCEP, func(sessions []api.PCEPSession) bool {
				return len(sessions) == 1 && sessions[0].State == "up" && sessions[0].InState > 5 && strings.Contains(sessions[0].LastError, "21/1") &&
					sessions[0].LastRequest == "10.255.0.2 to 10.0.0.9, bandwidth 8Mbit, objective mlp"
			})
			if output, err := frr.Command("pathd", "show sr-te pcep session"); !strings.Contains(output, "Session Status UP") {
				t.Errorf("pathd has %s (%v)", output, err)
			}
			seen.wantSound("pcep", "(21)", "Unsupported path setup type (1)")
		})
	}
}

func TestPCEsAreDiscovered(t *testing.T) {
	lab := newLab(t)
	client, spare, server, stranger, frrNode := lab.Node("client"), lab.Node("spare"), lab.Node("server"), lab.Node("stranger"), lab.Node("frr")
	for _, other := range []*netlab.Node{spare, server, stranger, frrNode} {
		lab.Link(client, other)
	}
	frr := frrOn(frrNode, p2p, "")
	frr.Configure("router ospf", "router-info area")
	agent := client.Agent("[pcc]\ndiscover = ['10.255.0.0/30']\n" + allPorts(p2p))
	pce := server.Agent(pceOn(server) + "advertise = true\npreference = 3\n" + allPorts(p2p))
	spare.Agent(pceOn(spare) + "advertise = true\n" + allPorts(p2p))
	stranger.Agent(pceOn(stranger) + "advertise = true\n" + allPorts(p2p))
	awaitOutput(lab, agent, "show ted --json", `"pce": "10.255.0.4"`)
	await(lab, "both allowed PCEs, by preference", agent.API.PCEP, func(s []api.PCEPSession) bool {
		return len(s) == 2 && s[0].Peer.Addr() == server.ID && s[0].State == "up" && s[1].Peer.Addr() == spare.ID && s[1].Discovered
	})
	awaitOutput(lab, agent, "path --pce --to 10.255.0.4", "computed by  10.255.0.3:4189")
	lab.Await("FRR to decode ours", func() error {
		output, err := frr.Command("ospfd", fmt.Sprintf("show ip ospf database opaque-area adv-router %v", server.ID))
		if err == nil && !strings.Contains(output, "PCE Address: 10.255.0.3") { // it shows no more than the first sub-TLV
			err = fmt.Errorf("it has %s", output)
		}
		return err
	})
	pce.Reload(pceOn(server) + allPorts(p2p))
	await(lab, "the PCE to be forgotten", agent.API.PCEP, func(s []api.PCEPSession) bool { return len(s) == 1 })
}

// tlsSection gives a node a certificate of its own making, and has it trust that of another.
func tlsSection(lab *netlab.Lab, role string, node *netlab.Node, trusted *netlab.Node) string {
	public, private, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{IPAddresses: []net.IP{node.ID.AsSlice()}, NotAfter: time.Now().Add(time.Hour)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	lab.Check(err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	lab.Check(err)
	node.WriteFile("certificate.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})))
	node.WriteFile("key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
	return fmt.Sprintf("[%s.tls]\ncertificate = 'certificate.pem'\nkey = 'key.pem'\nca = '%s/certificate.pem'\n", role, trusted.Dir)
}

func TestSecuredSessionsAndFallback(t *testing.T) {
	lab := newLab(t)
	client, server := lab.Node("client"), lab.Node("server")
	lab.Link(client, server)
	seen, clientTLS := startCapture(lab, client.Ports[0]), tlsSection(lab, "pcc", client, server)
	server.Agent(pceOn(server) + tlsSection(lab, "pce", server, client) + "[[pce.client]]\naddresses = '10.255.0.1'\nmd5-secret = 'shared'\n" + allPorts(p2p))
	config := func(secret, tls string) string {
		return fmt.Sprintf("[pcc]\nfallback = true\ntimeout = '2s'\nmd5-secret = '%s'\n%s[[pcc.pce]]\naddress = '%v'\n%s", secret, tls, server.ID, allPorts(p2p))
	}
	agent := client.Agent(config("shared", clientTLS))
	awaitOutput(lab, agent, "path --pce --to 10.255.0.2", "computed by  10.255.0.2:4189")
	awaitOutput(lab, agent, "show pcep", "tls+md5")
	if decoded := seen.tshark("-Y", "tcp"); !strings.Contains(decoded, " MD5 ") || !strings.Contains(decoded, "Message (13)") ||
		strings.Contains(decoded, "Keepalive") {
		t.Errorf("on the wire: %.3000s", decoded)
	}
	for _, c := range [][3]string{
		{"shared", "", "PCEP error 25/4"},
		{"shared", strings.Replace(clientTLS, server.Dir, client.Dir, 1), "unknown authority"},
		{"wrong", clientTLS, "timeout"},
	} {
		agent.Reload(config(c[0], c[1]))
		awaitOutput(lab, agent, "path --pce --to 10.255.0.2", c[2])
		awaitOutput(lab, agent, "path --pce --to 10.255.0.2", "computed by  qos-table")
	}
}

// From a to d there are two ways of 1 Gbit/s.
func TestSetsAndConstraintsThroughAPCE(t *testing.T) {
	lab := newLab(t)
	a, b, c, d := lab.Node("a"), lab.Node("b"), lab.Node("c"), lab.Node("d")
	lab.Link(a, b)
	lab.Link(b, d)
	lab.Link(a, c)
	lab.Link(c, d)
	seen, ports := startCapture(lab, a.Ports[0]), allPorts(p2p)+"bandwidth = '1Gbit'\n"
	agent := a.Agent(fmt.Sprintf("[[pcc.pce]]\naddress = '%v'\n", b.ID) + ports)
	server := b.Agent(pceOn(b) + "objective-list = false\n[[pce.client]]\naddresses = '10.255.0.1'\nobjectives = ['mcp', 'mll', 'mcc']\n" + ports)
	c.Agent(ports + "te-metric = 500\n")
	d.Agent(ports)
	for _, router := range []*netlab.Agent{agent, server} {
		await(lab, "the TED", router.API.TED, func(teds []api.TED) bool { return len(teds) == 1 && len(teds[0].Links) == 8 })
	}
	demands := a.WriteFile("demands", "# from to bandwidth\n"+strings.Repeat("10.255.0.1 10.255.0.4 400Mbit max-hops=2\n", 2))
	pair := a.WriteFile("pair", "10.255.0.1 10.255.0.4 1M group=x\n10.255.0.1 10.255.0.4 1M\n10.255.0.1 10.255.0.4 2M group=x\n")
	for args, want := range map[string]string{
		demands: "80.0%", demands + " --objective mll": "40.0%", demands + " --max-load 0.5": "40.0%", demands + " --diverse node": "40.0%",
		demands + " --max-cost 100": "no way was found", pair: "1000, and 600 by OSPF",
	} {
		awaitOutput(lab, agent, "paths "+args, want)
		awaitOutput(lab, agent, "paths --pce "+args, want)
	}
	awaitOutput(lab, agent, "paths --fail 10.255.0.2 "+demands, "10.0.3.2 > 10.0.4.2")
	awaitOutput(lab, agent, "paths --pce --objective mbc "+demands, "5/3: policy forbids this objective function")
	awaitOutput(lab, agent, "paths --pce --objective mbc --desired "+demands, "mcc")
	for _, args := range []string{"--via 10.255.0.3", "--exclude-link 10.255.0.2-10.255.0.4", "--exclude-node 10.255.0.2 --exclude-srlg 77 --exclude-any 4 " +
		"--priority 3 --max-delay 5ms --bandwidth 8M --current 10.0.1.2,10.0.2.2 --current-bandwidth 16M"} {
		awaitOutput(lab, agent, "path --to 10.255.0.4 "+args, "10.0.3.2 > 10.0.4.2")
		awaitOutput(lab, agent, "path --pce --to 10.255.0.4 "+args, "10.0.3.2 > 10.0.4.2")
	}
	seen.wantSound("pcep", "SVEC object", "Node diverse (N): Set", "OF-Code: Minimize the Load of the most loaded Link", "Metric Value: 0.4\n",
		"Load of the most loaded link (5)", "Cumulative TE cost (7)", "Path Delay metric (12)", "Metric Value: 5000\n", "Exclude-Any: 0x00000010",
		"Setup Priority: 3", "Reoptimization: Set", "RECORD ROUTE object", "Bandwidth: 2e+06", "IRO object", "IPv4 Prefix: 10.255.0.3/32",
		"EXCLUDE ROUTE object", "Attribute: Node (1)", "SRLG ID: 0x0000004d", "Objective Function not allowed")
	if !slices.ContainsFunc(get(lab, server.API.PCEP), func(s api.PCEPSession) bool { return s.Paths >= 16 }) {
		t.Errorf("the PCE has %+v", get(lab, server.API.PCEP))
	}
}
