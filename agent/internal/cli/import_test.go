package cli

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func runImport(t *testing.T, config string, flags ...string) (output, report string, err error) {
	t.Helper()
	file := filepath.Join(t.TempDir(), "frr.conf")
	if err := os.WriteFile(file, []byte(config), 0o600); err != nil {
		t.Fatal(err)
	}
	var out, problems bytes.Buffer
	command := newRootCommand()
	command.SetArgs(append([]string{"import", file}, flags...))
	command.SetOut(&out)
	command.SetErr(&problems)
	err = command.Execute()
	return out.String(), strings.ReplaceAll(problems.String(), file, "FILE"), err
}

func TestImportPutsOSPFLinesFirstAndCountsTheRest(t *testing.T) {
	_, report, err := runImport(t, "password hunter2\nlog syslog\nrouter ospf\nnetwork 10.0.0.0/8 area 0\nmpls ldp-sync\n")
	lines := strings.Split(strings.TrimSpace(report), "\n")
	if err != nil || len(lines) != 3 || !strings.HasPrefix(lines[0], "FILE:5: mpls ldp-sync: ") ||
		!strings.Contains(lines[1], "unknown speed") || !strings.HasSuffix(lines[2], "logging and access (2 lines from line 1)") {
		t.Errorf("got %v and\n%s", err, report)
	}
}

func TestImportWithoutAnInterfaceFailsAndSaysWhy(t *testing.T) {
	output, report, err := runImport(t, "router ospf\nlog syslog\nnetwork 10.0.0.0/8 area 0\n")
	if err == nil || output != "" || !strings.Contains(report, "FILE:3: network 10.0.0.0/8 area 0: FRR refuses it here") {
		t.Errorf("got %v, %q and\n%s", err, output, report)
	}
}

func TestImportTakesTheVRFOfTheFlag(t *testing.T) {
	const config = "router ospf\nnetwork 10.0.0.0/8 area 0\nrouter ospf vrf red\nnetwork 10.0.0.0/8 area 1\n"
	for flag, want := range map[string]string{"red": `vrf = "red"`, "default": `area = "0.0.0.0"`} {
		output, report, err := runImport(t, config, "--vrf", flag)
		if err != nil || !strings.Contains(output, want) || !strings.Contains(report, "other VRFs have OSPF too") {
			t.Errorf("--vrf %s: got %v and\n%s\n%s", flag, err, output, report)
		}
	}
}
