package cli

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestExitStatusAndMessage(t *testing.T) {
	directory := t.TempDir()
	good, bad, socket := filepath.Join(directory, "good.toml"), filepath.Join(directory, "bad.toml"), filepath.Join(directory, "none.sock")
	for path, contents := range map[string]string{good: "[[interface]]\nname = 'eth0'\n", bad: "\nrouter_id = '1.1.1.1'\n"} {
		if err := os.WriteFile(path, []byte(contents), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct {
		args   string
		status int
		says   string
	}{
		{"check " + good, exitOK, "is valid: 1 interface section, 1 area, 0 QoS classes"},
		{"--help", exitOK, "Available Commands"},
		{"check " + bad, exitFailure, `bad.toml:2: router_id: unknown key; did you mean "router-id"?`},
		{"run --config " + bad, exitFailure, "bad.toml:2"},
		{"check " + socket, exitFailure, "no such file"},
		{"show neighbors --socket " + socket, exitFailure, "no agent answers at " + socket},
		{"--vrf no-such-vrf show routes", exitFailure, "no agent answers at /run/ospfte-vrf/no-such-vrf/ospfte.sock"},
		{"check --vrf red " + good, exitOK, "is valid"},
		{"show routes --vrf ../red", exitUsage, "cannot be the name of a VRF"},
		{"", exitUsage, "a command is missing"},
		{"show neighbours", exitUsage, `did you mean "neighbors"?`},
		{"show routes --bogus", exitUsage, "unknown flag"},
		{"show routes here", exitUsage, "not an IPv4 address"},
		{"show sr 3", exitUsage, "use 16 to 1048575"},
		{"check", exitUsage, "ospfte check --help"},
		{"run", exitUsage, "either --config FILE or"},
		{"run " + good, exitUsage, "a file goes after --config"},
		{"path", exitUsage, "--to is missing"},
		{"path --to nowhere", exitUsage, "not an IPv4 address"},
		{"path --to 10.0.0.1 --bandwidth lots", exitUsage, "write it like 500Mbit"},
		{"path --to 10.0.0.1 --priority 8", exitUsage, "--priority: use 0 to 7"},
		{"path --to 10.0.0.1 --max-hops 0", exitUsage, "--max-hops:"},
		{"path --to 10.0.0.1 --algorithm table --max-hops 2", exitUsage, "go with a bandwidth alone"},
		{"path --to 10.0.0.1 --ted " + good, exitFailure, "not the output of"},
		{"path --to 10.0.0.1 --objective best", exitUsage, "use mcp"},
	} {
		var output bytes.Buffer
		status := Main(append([]string{}, strings.Fields(c.args)...), &output, &output)
		if status != c.status || !strings.Contains(output.String(), c.says) {
			t.Errorf("ospfte %s: status %d, want %d and %q in:\n%s", c.args, status, c.status, c.says, &output)
		}
	}
}

func TestForeignTextStaysText(t *testing.T) {
	var output bytes.Buffer
	p := newPrinter(&output)
	p.row("a\tb\n\x1b[2J", "", "c")
	if err := p.flush(); err != nil || output.String() != `"a\tb\n\x1b[2J"  -  c`+"\n" {
		t.Errorf("got %q, %v", &output, err)
	}
}
