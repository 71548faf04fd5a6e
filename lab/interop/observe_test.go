package interop

import (
	"context"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"html"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

// fetch asks the page's server on a node's loopback.
func fetch(lab *netlab.Lab, node *netlab.Node, method, host, path string) (int, string) {
	lab.Helper()
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true, DialContext: func(context.Context, string, string) (conn net.Conn, err error) {
		err = node.Do(func() error { conn, err = net.Dial("tcp4", "127.0.0.1:9189"); return err })
		return conn, err
	}}}
	request, _ := http.NewRequest(method, "http://"+host+path, nil)
	response, err := client.Do(request)
	lab.Check(err)
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	lab.Check(err)
	return response.StatusCode, string(body)
}

// browse opens the page in Chromium, which has only the node's network, and returns the document that it makes.
func browse(lab *netlab.Lab, node *netlab.Node, fragment string, more ...string) string {
	lab.Helper()
	var output []byte
	lab.Check(node.Do(func() (err error) {
		output, err = exec.Command("chromium", append(more, "--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking",
			"--disable-component-update", "--disable-sync", "--disable-dev-shm-usage", "--user-data-dir="+filepath.Join(node.Dir, "browser"),
			"--no-sandbox", // we are root in the lab, where it will not start otherwise
			"--virtual-time-budget=1500", "--dump-dom", "http://127.0.0.1:9189/#"+fragment)...).Output()
		return err
	}))
	return string(output)
}

// OSPFTE_SCREENSHOT names a file for a picture of the page.
func TestPageAndMetrics(t *testing.T) {
	lab := newLab(t)
	a, b, c, d, e := lab.Node("a"), lab.Node("b"), lab.Node("c"), lab.Node("d"), lab.Node("e")
	for _, ends := range [][2]*netlab.Node{{a, b}, {b, d}, {a, c}, {e, d}, {c, d}} {
		lab.Link(ends[0], ends[1])
	}
	lab.LAN(c, e)
	ports := allPorts(p2p) + "bandwidth = '1Gbit'\n"
	agent := a.Agent("[web]\n" + ports + "[[tunnel]]\nname = 'video'\nto = '10.255.0.4'\nbandwidth = '600Mbit'\nvia = '10.255.0.5'\n")
	b.Agent(ports + "reserved-bandwidth = '800Mbit'\n")
	c.Agent(ports + netlab.Interface("eth2", broadcast) + "bandwidth = '2Gbit'\n")
	d.Agent(ports)
	e.Agent(ports + netlab.Interface("eth1", broadcast))
	agent.AwaitTunnel("video", isUp)
	awaitLink(lab, agent, "the reservation", e.Ports[0].Address, func(l api.Link) bool { return l.Available == 400e6 })

	var screenshot []string
	if file := os.Getenv("OSPFTE_SCREENSHOT"); file != "" {
		screenshot = []string{"--screenshot=" + file, "--window-size=1100,520"}
	}
	page := browse(lab, a, "tunnel=video", screenshot...)
	for text, want := range map[string]int{`class="router"`: 5, `class="network"`: 1, `class="route"`: 4, "<td>Full</td>": 2, `stroke="#dc2626"`: 2} {
		if got := strings.Count(page, text); got != want {
			t.Errorf("%s is there %d times, want %d, in %s", text, got, want, page)
		}
	}
	const throughC = "10.0.3.2 > 10.0.5.2"
	awaitOutput(lab, agent, "path --to 10.255.0.4 --bandwidth 300Mbit", throughC)
	page = browse(lab, a, "to=10.255.0.4&bandwidth=300Mbit")
	if strings.Count(page, `class="route"`) != 2 || !strings.Contains(page, html.EscapeString(throughC)) {
		t.Errorf("the path is not highlighted: %s", page)
	}
	if page := browse(lab, a, "to=10.255.0.4&bandwidth=<img>"); !strings.Contains(page, `bandwidth: "&lt;img&gt;"`) {
		t.Errorf("markup did not stay text: %s", page)
	}

	_, metrics := fetch(lab, a, "GET", "localhost", "/metrics")
	sample := regexp.MustCompile(`^(# (HELP|TYPE) ospfte_\w+ .+|ospfte_\w+(\{(\w+="[^"]*",?)+\})? [0-9.]+)\n$`)
	for line := range strings.Lines(metrics) {
		if !sample.MatchString(line) {
			t.Errorf("not a line of Prometheus: %q", line)
		}
	}
	for _, want := range []string{`ospfte_tunnel_up{tunnel="video"} 1`, `ospfte_link_reserved_bytes_per_second{interface="eth1"} 75000000`} {
		if !strings.Contains(metrics, want) {
			t.Errorf("no %s in %s", want, metrics)
		}
	}
	for _, request := range [][3]string{{"POST", "localhost", "/v1/drain"}, {"DELETE", "localhost", "/v1/tunnels/video"}, {"GET", "elsewhere.example", "/"}} {
		if status, _ := fetch(lab, a, request[0], request[1], request[2]); status < 400 {
			t.Errorf("%v is allowed", request)
		}
	}

	svg, _ := agent.CLI("show", "ted", "--format", "svg")
	dot, _ := agent.CLI("show", "ted", "--format", "dot")
	if err := xml.Unmarshal([]byte(svg), new(struct{})); err != nil || strings.Count(svg, `class="link"`) != 14 || strings.Count(dot, " -> ") != 12 {
		t.Errorf("%v: %s%s", err, svg, dot)
	}
	if agent.Reload(ports); strings.Contains(a.Run("ss", "-ltn"), "9189") {
		t.Error("the page is still served")
	}
}

func TestWatchAndDebug(t *testing.T) {
	lab := newLab(t)
	us, them := lab.Node("us"), lab.Node("them")
	lab.Link(us, them)
	agent := us.Agent("[log]\nlevel = 'error'\n" + allPorts(p2p))
	watch := us.Start(lab.Binary, "watch", "--socket", agent.Socket)
	watchJSON := us.Start(lab.Binary, "watch", "--json", "--socket", agent.Socket)
	watch.AwaitLog("watching")
	watchJSON.AwaitLog("watching")
	awaitOutput(lab, agent, "debug routes on", "[routes]")
	awaitOutput(lab, agent, "debug bgp on", "is no subsystem")
	them.Agent(allPorts(p2p))
	watch.AwaitLog("subsystem=ospf to=Full")
	watch.AwaitLog("SPF has run")
	if agent.AwaitLog("SPF has run"); strings.Contains(agent.Log(), "to=Full") || strings.Contains(watch.Log(), "to=ExStart") {
		t.Errorf("too much in the log:\n%s\nor for the watcher:\n%s", agent.Log(), watch.Log())
	}

	watchJSON.AwaitLog(`"to":"Full"`)
	watchJSON.Stop()
	for line := range strings.Lines(watchJSON.Log()) {
		var event struct {
			Time                          time.Time
			Level, Message, Subsystem, To string
		}
		if err := json.Unmarshal([]byte(line), &event); err != nil || event.Time.IsZero() || event.Level == "" || event.Message == "" ||
			event.To == "Full" && event.Subsystem != "ospf" {
			t.Errorf("not an event: %q (%v)", line, err)
		}
	}
}

func TestDoctor(t *testing.T) {
	lab := newLab(t)
	us, them := lab.Node("us"), lab.Node("them")
	lab.Link(us, them)
	agent, other := us.Agent(allPorts(p2p)), them.Agent(allPorts(p2p))
	awaitFindings := func(status int, texts ...string) {
		lab.Await(fmt.Sprint("the doctor to say ", texts), func() error {
			process := us.Start(lab.Binary, "doctor", "--socket", agent.Socket)
			got := process.Wait()
			for _, text := range texts {
				if got != status || !strings.Contains(process.Log(), text) {
					return fmt.Errorf("status %d: %s", got, process.Log())
				}
			}
			return nil
		})
	}
	awaitFindings(0, "1, and none is stuck")
	us.Sysctl("ip_forward", "0")
	us.Sysctl("conf/eth0/rp_filter", "1")
	other.Reload(allPorts(p2p) + "area = 7\n")
	awaitFindings(1, "remedy: sysctl net.ipv4.ip_forward=1", "strict on eth0", "area mismatch")
	agent.Stop()
	birdOn(us, "ptp", "")
	awaitFindings(1, "bird, process", "no agent answers")
}

func TestWatchdogIsFedWithAStatusLine(t *testing.T) {
	lab := newLab(t)
	us := lab.Node("us")
	manager, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: filepath.Join(us.Dir, "notify")})
	lab.Check(err)
	defer func() { _ = manager.Close() }()
	us.Start("env", "NOTIFY_SOCKET="+manager.LocalAddr().String(), "WATCHDOG_USEC=400000",
		lab.Binary, "run", "--socket", filepath.Join(us.Dir, "socket"), "--state-dir", filepath.Join(us.Dir, "state"), "lo")
	for _, want := range []string{"READY=1", "WATCHDOG=1\nSTATUS=router 10.255.0.1: 0 full neighbors", "WATCHDOG=1"} {
		buffer := make([]byte, 1024)
		if length, err := manager.Read(buffer); err != nil || !strings.HasPrefix(string(buffer[:length]), want) {
			t.Fatalf("got %q, %v; want %q", buffer[:length], err, want)
		}
	}
}
