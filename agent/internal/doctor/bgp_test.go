package doctor

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ospfte/agent/api"
)

// procfsWith has a program in our network namespace as process 7, and zebra and BIRD in another.
func procfsWith(t *testing.T, program string) procfs {
	t.Helper()
	p := mockProcfs(t, map[string]string{
		"self/net/dev": "", "7/comm": program,
		"5/comm": "zebra", "5/net/dev": "", "6/comm": "bird", "6/net/dev": "",
	})
	if err := os.Symlink("../self/net", filepath.Join(string(p), "7/net")); err != nil {
		t.Fatal(err)
	}
	return p
}

func TestBGPDaemons(t *testing.T) {
	const withDistance = 0x6e00006e
	for _, c := range []struct {
		program string
		status  api.Status
		verdict Verdict
		found   string
	}{
		{"zebra", api.Status{KernelProtocol: 188}, Problem, "ignores our routes"},
		{"zebra", api.Status{}, Problem, "ignores our routes"},
		{"zebra", api.Status{KernelProtocol: 99, KernelTable: 7, KernelMetric: withDistance}, Note, "our table, 7"},
		{"zebra", api.Status{KernelProtocol: 99, KernelTable: 254, KernelMetric: 110}, Note, "distance 0"},
		{"zebra", api.Status{KernelProtocol: 99, KernelTable: 7, KernelMetric: withDistance, VRF: "red"}, OK, "can read"},
		{"bird", api.Status{KernelProtocol: 188, NexthopGroups: 1}, Problem, "takes the backup"},
		{"bird", api.Status{KernelProtocol: 188}, Note, "will take backup"},
		{"bird", api.Status{KernelProtocol: 99}, OK, "can read"},
	} {
		got := procfsWith(t, c.program).checkBGPDaemons(c.status)
		if len(got) != 1 || got[0].Verdict != c.verdict || !strings.Contains(got[0].Found, c.found) ||
			!strings.Contains(got[0].Found, "process 7") || (got[0].Remedy == "") != (c.verdict == OK) {
			t.Errorf("%s beside %+v: got %+v", c.program, c.status, got)
		}
	}
}

func TestBGPDaemonsOfOtherNamespacesDoNotCount(t *testing.T) {
	expectFindings(t, procfsWith(t, "sh").checkBGPDaemons(api.Status{KernelProtocol: 188}))
}

func TestAgentThatRefusesIsNotToBeStarted(t *testing.T) {
	advisesStart := func(err error) bool {
		findings := explainNoAgent(err, "")
		return strings.Contains(findings[len(findings)-1].Remedy, "systemctl start")
	}
	if advisesStart(&api.Error{Code: api.Unavailable, Message: "waiting for VRF red"}) || !advisesStart(errors.New("no socket")) {
		t.Error("the remedy does not fit the error")
	}
}
