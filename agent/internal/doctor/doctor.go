// Package doctor looks for what keeps an agent from routing, on the machine and in the agent.
package doctor

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"ospfte/agent/api"
	"ospfte/kernel"
)

// Verdict is how a check has ended.
type Verdict string

// The verdicts. A note is no fault.
const (
	OK      Verdict = "ok"
	Note    Verdict = "note"
	Problem Verdict = "problem"
)

// Finding is the outcome of one check.
type Finding struct {
	Check   string  `json:"check"`
	Verdict Verdict `json:"verdict"`
	Found   string  `json:"found"`
	Remedy  string  `json:"remedy,omitempty"`
}

// stuckAfter is more than any sound database exchange takes.
const stuckAfter api.Seconds = 30

// Examine must run in the agent's network namespace.
func Examine(ctx context.Context, agent *api.Client) []Finding {
	interfaces, err := agent.Interfaces(ctx)
	findings := []Finding{forwarding(), reversePath(interfaces), mpls(), rivals()}
	if err == nil {
		findings = append(findings, Finding{"capabilities", OK, "the agent runs, so it has them", ""})
		return append(findings, examineAgent(ctx, agent, interfaces)...)
	}
	if err := kernel.CheckPrivileges(); err != nil {
		findings = append(findings, Finding{"capabilities", Problem, err.Error(), "run it as root, or by its systemd unit"})
	}
	return append(findings, Finding{"agent", Problem, err.Error(), "sudo systemctl start ospfte, and see journalctl -u ospfte"})
}

func setting(name string) string {
	text, _ := os.ReadFile("/proc/sys/net/" + name) // what is absent is not set
	return strings.TrimSpace(string(text))
}

func forwarding() Finding {
	if setting("ipv4/ip_forward") != "1" {
		return Finding{"forwarding", Problem, "off, so packets that others route through us are lost", "sysctl net.ipv4.ip_forward=1"}
	}
	return Finding{"forwarding", OK, "on", ""}
}

func reversePath(interfaces []api.Interface) Finding {
	names := []string{"default"}
	if len(interfaces) > 0 {
		names = nil
	}
	for _, i := range interfaces {
		if i.Address.IsValid() && i.Name != "lo" {
			names = append(names, i.Name)
		}
	}
	for _, name := range names { // the higher of the two settings counts
		if max(setting("ipv4/conf/all/rp_filter"), setting("ipv4/conf/"+name+"/rp_filter")) == "1" {
			return Finding{"rp_filter", Problem, "strict on " + name + ", which drops packets of classes and tunnels", "sysctl net.ipv4.conf.all.rp_filter=2"}
		}
	}
	return Finding{"rp_filter", OK, "loose or off", ""}
}

func mpls() Finding {
	if setting("mpls/platform_labels") == "" {
		return Finding{"mpls", Note, "not in the kernel, so tunnels forward by rules", "modprobe -a mpls_router mpls_iptunnel; ospfte restart"}
	}
	return Finding{"mpls", OK, "in the kernel", ""}
}

// rivals finds other programs that hold a raw socket for OSPF.
func rivals() Finding {
	table, _ := os.ReadFile("/proc/self/net/raw")
	sockets := make(map[string]bool)
	for line := range strings.Lines(string(table)) {
		if fields := strings.Fields(line); len(fields) > 9 && strings.HasSuffix(fields[1], ":0059") {
			sockets["socket:["+fields[9]+"]"] = true
		}
	}
	descriptors, _ := filepath.Glob("/proc/[0-9]*/fd/*")
	for _, descriptor := range descriptors {
		if target, _ := os.Readlink(descriptor); sockets[target] {
			process := filepath.Dir(filepath.Dir(descriptor))
			if name, _ := os.ReadFile(process + "/comm"); !strings.HasPrefix(string(name), "ospfte") {
				found := fmt.Sprintf("%s, process %s, also speaks OSPF", strings.TrimSpace(string(name)), filepath.Base(process))
				return Finding{"other daemons", Problem, found, "stop it, or turn its OSPF off"}
			}
			delete(sockets, target)
		}
	}
	if len(sockets) > 0 {
		return Finding{"other daemons", Note, "cannot see who has the OSPF sockets", "run this as root"}
	}
	return Finding{"other daemons", OK, "none speaks OSPF", ""}
}

func examineAgent(ctx context.Context, agent *api.Client, interfaces []api.Interface) (findings []Finding) {
	for _, i := range interfaces {
		if i.Problem != "" {
			findings = append(findings, Finding{"interface", Problem, i.Name + ": " + i.Problem, "check: ip address show " + i.Name})
		} else if i.Neighbors == 0 && i.State != "Passive" {
			findings = append(findings, Finding{"interface", Note, i.Name + " hears no neighbor", "let IP protocol 89 through, or make it passive"})
		}
	}
	neighbors, _ := agent.Neighbors(ctx) // it has just answered
	before := len(findings)
	for _, n := range neighbors {
		who := fmt.Sprintf("%v on %s", n.Address, n.Interface)
		switch {
		case n.State == "Full" || n.Grace > 0:
		case n.Problem != "":
			findings = append(findings, Finding{"neighbors", Problem, who + ": " + n.Problem, "make the two ends agree"})
		case n.State != "2-Way" && n.InState > stuckAfter:
			findings = append(findings, Finding{"neighbors", Problem, who + " is stuck in " + n.State, "check its filters, and that large packets get through"})
		}
	}
	if len(findings) == before {
		findings = append(findings, Finding{"neighbors", OK, fmt.Sprintf("%d, and none is stuck", len(neighbors)), ""})
	}
	status, _ := agent.Status(ctx)
	signalling, _ := agent.RSVP(ctx)
	if refusal := strings.TrimSpace(status.KernelError + " " + signalling.KernelError); refusal != "" {
		findings = append(findings, Finding{"kernel", Problem, refusal, "see that it has policy routing and nftables, and that nothing else uses our tables"})
	}
	if status.Overflowing {
		findings = append(findings, Finding{"database", Problem, "in overflow", "redistribute less, or raise the limits of [flooding]"})
	}
	return findings
}
