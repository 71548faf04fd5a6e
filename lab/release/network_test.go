package release

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"mime"
	"net"
	"net/http"
	"strings"
	"testing"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

const (
	// staticRoutes is how many routes b redistributes.
	staticRoutes = 3
	// webAddress is where a serves its page, in its own namespace.
	webAddress = "127.0.0.1:9189"
)

// network is the triangle that a release's network/ configures. The link from a to c is a LAN.
type network struct {
	*netlab.Lab
	release release
	a, b, c *netlab.Node
	agent   *netlab.Agent // on a
}

// newNetwork starts b and c, and leaves a to the caller.
func newNetwork(t *testing.T, r release) *network {
	t.Helper()
	lab := netlab.New(t, netlab.Binary())
	n := &network{Lab: lab, release: r, a: lab.Node("a"), b: lab.Node("b"), c: lab.Node("c")}
	lab.Link(n.a, n.b)
	lab.Link(n.b, n.c)
	lab.Link(n.a, n.c)
	for i := range staticRoutes {
		n.b.Run("ip", "route", "add", "blackhole", fmt.Sprintf("198.18.%d.0/24", i))
	}

	asbr := n.start(n.b)
	n.start(n.c)
	n.awaitStatus(asbr, "its external LSAs", func(s api.Status) bool { return s.Externals == staticRoutes })
	return n
}

func (n *network) start(node *netlab.Node) *netlab.Agent {
	n.Helper()
	return node.AgentWithArgs("--config", n.release.path("network/"+node.Name+".toml"))
}

func (n *network) awaitStatus(agent *netlab.Agent, what string, wanted func(api.Status) bool) {
	n.Helper()
	n.Await(agent.Name+" to have "+what, func() error {
		status, err := agent.API.Status(context.Background())
		if err == nil && !wanted(status) {
			err = fmt.Errorf("it has %+v", status)
		}
		return err
	})
}

// sendMalformedPackets has b send a an OSPF and an RSVP packet that it must drop. The metrics of
// drops exist only after the first.
func (n *network) sendMalformedPackets() {
	n.Helper()
	for _, protocol := range []string{"ip4:89", "ip4:46"} {
		n.Check(n.b.Do(func() error {
			conn, err := net.Dial(protocol, n.a.Ports[0].String())
			if err != nil {
				return err
			}
			defer func() { _ = conn.Close() }()
			_, err = conn.Write(make([]byte, 32))
			return err
		}))
	}
}

// ask puts a question to a. A question is one of these, and after "fields of" the answer has only
// the types of the fields:
//
//	control METHOD PATH [BODY]
//	web METHOD PATH
//	ospfte ARGUMENT...
func (n *network) ask(question string) ([]string, error) {
	question, typesOnly := strings.CutPrefix(question, "fields of ")
	words := strings.Fields(question)
	if words[0] == "ospfte" {
		output, status := n.agent.CLI(words[1:]...)
		lines, err := describeJSON([]byte(output), !typesOnly)
		return append(lines, fmt.Sprint("exit status ", status)), err
	}

	body := strings.NewReader(strings.Join(words[3:], " "))
	request, err := http.NewRequest(words[1], "http://"+webAddress+words[2], body)
	if err != nil {
		return nil, err
	}
	response, err := n.client(words[0]).Do(request)
	if err != nil {
		return nil, err
	}
	defer func() { _ = response.Body.Close() }()
	return describeResponse(response, !typesOnly)
}

// client returns a client of a's "web" server or "control" socket.
func (n *network) client(server string) *http.Client {
	dial := func(context.Context, string, string) (net.Conn, error) {
		if server == "control" {
			return net.Dial("unix", n.agent.Socket)
		}
		var conn net.Conn
		err := n.a.Do(func() (err error) {
			conn, err = net.Dial("tcp", webAddress)
			return err
		})
		return conn, err
	}
	return &http.Client{Timeout: n.Patience, Transport: &http.Transport{DialContext: dial, DisableKeepAlives: true}}
}

func describeResponse(response *http.Response, withValues bool) ([]string, error) {
	mediaType, _, err := mime.ParseMediaType(response.Header.Get("Content-Type"))
	if err != nil {
		return nil, err
	}
	lines := []string{fmt.Sprintf("HTTP %d %s", response.StatusCode, mediaType)}

	var body []byte
	if mediaType == "application/x-ndjson" {
		body, err = bufio.NewReader(response.Body).ReadBytes('\n') // the stream has no end
	} else {
		body, err = io.ReadAll(response.Body)
	}
	if err != nil {
		return nil, err
	}

	switch mediaType {
	case "application/json", "application/x-ndjson":
		values, err := describeJSON(body, withValues)
		return append(lines, values...), err
	case "text/plain":
		return append(lines, describeMetrics(body)...), nil
	}
	return lines, nil
}
