package netlab

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// FRRDaemons is where Debian keeps them.
const FRRDaemons = "/usr/lib/frr"

// FRR is FRRouting in a node.
type FRR struct {
	*Node
	Daemons map[string]*Process
}

// FRR's daemons insist on a user in the group frrvty. A user namespace has
// only root, so the sandbox gets a group file that says root is.
var admitRoot = sync.OnceValue(func() error {
	return errors.Join(
		os.WriteFile("/run/group", []byte("root:x:0:\nfrrvty:x:0:root\n"), 0o644),
		unix.Mount("/run/group", "/etc/group", "", unix.MS_BIND, ""),
		os.MkdirAll("/run/frr", 0o755),
	)
})

// FRR starts zebra and ospfd with these configurations, and between them any
// further daemons with none.
func (n *Node) FRR(zebra, ospfd string, more ...string) *FRR {
	n.lab.Helper()
	f := n.Zebra(zebra)
	for _, daemon := range more {
		f.StartDaemon(daemon, "")
	}
	f.StartDaemon("ospfd", ospfd)
	n.lab.Cleanup(func() {
		if n.lab.Failed() {
			f.Daemons["ospfd"].Signal(unix.SIGCONT)
			database, _ := f.Command("ospfd", "show ip ospf database")
			routes, _ := f.Command("ospfd", "show ip ospf route")
			n.lab.Logf("--- FRR on %s has\n%s%s", n.Name, database, routes)
		}
	})
	return f
}

// Zebra starts zebra alone, with a configuration.
func (n *Node) Zebra(config string) *FRR {
	n.lab.Helper()
	n.lab.Check(admitRoot())
	f := &FRR{Node: n, Daemons: make(map[string]*Process)}
	f.StartDaemon("zebra", config)
	return f
}

// StartDaemon starts one daemon and waits until it answers.
func (f *FRR) StartDaemon(daemon, config string, args ...string) {
	f.lab.Helper()
	common := []string{
		"-u", "root", "-g", "root",
		"-P", "0", // no vty on TCP
		"--log", "stdout",
		"-f", f.WriteFile(daemon+".conf", config),
		"-i", filepath.Join(f.Dir, daemon+".pid"),
		"-z", filepath.Join(f.Dir, "zserv"),
		"--vty_socket", f.Dir,
	}
	f.Daemons[daemon] = f.Start(filepath.Join(FRRDaemons, daemon), append(common, args...)...)
	f.lab.Await(daemon+" on "+f.Name, func() error {
		_, err := f.Command(daemon, "show version")
		return err
	})
}

// Command gives a daemon commands, as vtysh would, and returns the last one's output.
func (f *FRR) Command(daemon string, commands ...string) (string, error) {
	conn, err := net.Dial("unix", filepath.Join(f.Dir, daemon+".vty"))
	if err != nil {
		return "", err
	}
	defer func() { _ = conn.Close() }()
	if err := conn.SetDeadline(time.Now().Add(f.lab.Patience)); err != nil {
		return "", err
	}

	var output string
	for _, command := range append([]string{"enable"}, commands...) {
		if _, err := conn.Write(append([]byte(command), 0)); err != nil {
			return "", err
		}
		var status byte
		output, status, err = readVTYAnswer(conn)
		if err != nil {
			return "", err
		}
		if status != 0 {
			return "", fmt.Errorf("%s on %s: %q: status %d: %s", daemon, f.Name, command, status, output)
		}
	}
	return output, nil
}

// readVTYAnswer reads a daemon's answer, which ends in three zero bytes and a status.
func readVTYAnswer(conn net.Conn) (output string, status byte, err error) {
	const trailerLen = 4
	var answer []byte
	buffer := make([]byte, 64<<10)
	for {
		length, err := conn.Read(buffer)
		if err != nil {
			return "", 0, err
		}
		answer = append(answer, buffer[:length]...)
		end := len(answer) - trailerLen
		if end >= 0 && bytes.HasPrefix(answer[end:], []byte{0, 0, 0}) {
			return string(answer[:end]), answer[len(answer)-1], nil
		}
	}
}

// Configure gives ospfd lines of configuration.
func (f *FRR) Configure(lines ...string) {
	f.lab.Helper()
	_, err := f.Command("ospfd", append([]string{"configure terminal"}, lines...)...)
	f.lab.Check(err)
}

// FRRJSON decodes the answer to one of ospfd's commands that end in "json".
func FRRJSON[T any](f *FRR, command string) (answer T, err error) {
	output, err := f.Command("ospfd", command)
	if err == nil {
		err = json.Unmarshal([]byte(output), &answer)
	}
	return answer, err
}

// FRRInterface returns ospfd's section for a port, with fast timers. More lines may follow it.
func FRRInterface(name, network, area string) string {
	return fmt.Sprintf("interface %s\n ip ospf area %s\n%s"+
		" ip ospf hello-interval 1\n ip ospf dead-interval 4\n ip ospf retransmit-interval 2\n",
		name, area, unlessEmpty(" ip ospf network %s\n", network))
}

// FRRRouter returns ospfd's router section, with the loopback in an area. More lines may follow it.
func (n *Node) FRRRouter(area string) string {
	return strings.Join([]string{
		"interface lo", " ip ospf area " + area, " ip ospf passive",
		"router ospf", " ospf router-id " + n.ID.String(), " log-adjacency-changes detail", " capability opaque",
		" timers throttle spf 0 50 500", " timers throttle lsa all 1200", "",
	}, "\n")
}
