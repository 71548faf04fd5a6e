package doctor

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"ospfte/agent/api"
	"ospfte/kernel"
)

// procfs is the directory where the proc file system is mounted.
type procfs string

// read returns the contents of a file, or "" if it is absent or cannot be read.
func (p procfs) read(name string) string {
	data, _ := os.ReadFile(filepath.Join(string(p), name))
	return strings.TrimSpace(string(data))
}

// checkHost checks the kernel's settings, and looks for other OSPF daemons.
func (p procfs) checkHost(vrf string, interfaces []api.Interface) []Finding {
	return []Finding{
		p.checkVersion(kernel.CheckVersion()),
		p.checkForwarding(),
		p.checkReversePathFilter(interfaces),
		p.checkLinkDownRoutes(interfaces),
		p.checkMPLS(),
		p.checkOtherDaemons(socketsOutside(vrf)),
	}
}

// checkVersion reports the outcome of kernel.CheckVersion.
func (p procfs) checkVersion(err error) Finding {
	if err != nil {
		return Finding{Check: "linux", Verdict: Problem, Found: err.Error(), Remedy: "upgrade the kernel"}
	}
	return passed("linux", p.read("sys/kernel/osrelease"))
}

func (p procfs) checkForwarding() Finding {
	if p.read("sys/net/ipv4/ip_forward") == "1" {
		return passed("forwarding", "on")
	}
	return Finding{
		Check:   "forwarding",
		Verdict: Problem,
		Found:   "off, so packets that others route through us are lost",
		Remedy:  "sysctl net.ipv4.ip_forward=1",
	}
}

// checkReversePathFilter looks for strict mode. That drops a packet unless it arrives over the IGP
// route to its source, which the packets of QoS classes and tunnels need not do.
func (p procfs) checkReversePathFilter(interfaces []api.Interface) Finding {
	var names []string
	for _, i := range interfaces {
		if i.Address.IsValid() && i.Name != "lo" {
			names = append(names, i.Name)
		}
	}
	if len(interfaces) == 0 {
		names = []string{"default"} // the setting that new interfaces inherit
	}

	for _, name := range names {
		if p.hasStrictReversePathFilter(name) {
			return Finding{
				Check:   "rp_filter",
				Verdict: Problem,
				Found:   "strict on " + name + ", which drops packets of classes and tunnels",
				Remedy:  "sysctl net.ipv4.conf.all.rp_filter=2",
			}
		}
	}
	return passed("rp_filter", "loose or off")
}

func (p procfs) hasStrictReversePathFilter(link string) bool {
	const strict = "1" // 0 is off, and 2 is loose

	// The kernel applies the higher of the two settings.
	return max(p.read("sys/net/ipv4/conf/all/rp_filter"), p.read("sys/net/ipv4/conf/"+link+"/rp_filter")) == strict
}

// checkLinkDownRoutes looks for links whose connected route stays in use without carrier. It then beats
// our route to the same network by way of another router.
func (p procfs) checkLinkDownRoutes(interfaces []api.Interface) Finding {
	const check = "linkdown routes"
	setting := func(name string) string { return p.read("sys/net/ipv4/conf/" + name + "/ignore_routes_with_linkdown") }

	var names []string
	for _, i := range interfaces {
		if i.Name != "lo" && !slices.Contains(names, i.Name) {
			names = append(names, i.Name)
		}
	}
	if len(interfaces) == 0 {
		names = []string{"default"}
	}
	// An interface that is no link of the kernel's, such as a virtual link, has no setting.
	names = slices.DeleteFunc(names, func(name string) bool { return setting(name) != "0" })
	if len(names) == 0 || setting("all") != "0" {
		return passed(check, "ignored")
	}

	const mostNamed = 3
	where := strings.Join(names[:min(len(names), mostNamed)], ", ")
	if len(names) > mostNamed {
		where += fmt.Sprintf(" and %d more", len(names)-mostNamed)
	}
	return Finding{
		Check:   check,
		Verdict: Note,
		Found:   "used on " + where + ", so a pulled cable blocks the detour to its network",
		Remedy:  "sysctl net.ipv4.conf.all.ignore_routes_with_linkdown=1",
	}
}

func (p procfs) checkMPLS() Finding {
	// The setting exists only if the kernel has MPLS routing.
	if p.read("sys/net/mpls/platform_labels") != "" {
		return passed("mpls", "in the kernel")
	}
	return Finding{
		Check:   "mpls",
		Verdict: Note,
		Found:   "not in the kernel, so tunnels forward by rules",
		Remedy:  "modprobe -a mpls_router mpls_iptunnel; for tunnels, then ospfte restart",
	}
}

// checkOtherDaemons looks for a process other than ospfte that has a raw socket for OSPF, apart
// from the sockets of other VRFs.
func (p procfs) checkOtherDaemons(ofOtherVRFs map[string]bool) Finding {
	const check = "other daemons"

	ownerUnknown := p.ospfSockets()
	maps.DeleteFunc(ownerUnknown, func(socket string, _ bool) bool { return ofOtherVRFs[socket] })
	descriptors, _ := filepath.Glob(filepath.Join(string(p), "[0-9]*/fd/*"))
	for _, descriptor := range descriptors {
		socket, _ := os.Readlink(descriptor)
		if !ownerUnknown[socket] {
			continue
		}

		processDir := filepath.Dir(filepath.Dir(descriptor))
		pid := filepath.Base(processDir)
		program := p.read(pid + "/comm")
		if !strings.HasPrefix(program, "ospfte") {
			return Finding{
				Check:   check,
				Verdict: Problem,
				Found:   fmt.Sprintf("%s, process %s, also speaks OSPF", program, pid),
				Remedy:  "stop it, or turn its OSPF off",
			}
		}
		delete(ownerUnknown, socket)
	}

	// Only root can list the descriptors of other users' processes.
	if len(ownerUnknown) > 0 {
		return Finding{
			Check:   check,
			Verdict: Note,
			Found:   "cannot see who has the OSPF sockets",
			Remedy:  "run this as root",
		}
	}
	return passed(check, "none speaks OSPF")
}

// ospfSockets returns the raw OSPF sockets of this network namespace. Each is named as the link of
// a descriptor names it: "socket:[INODE]".
func (p procfs) ospfSockets() map[string]bool {
	const (
		localAddressColumn = 1
		inodeColumn        = 9
		// A raw socket has its IP protocol in place of a port, in hexadecimal. OSPF is 89.
		ospfSuffix = ":0059"
	)

	sockets := make(map[string]bool)
	for line := range strings.Lines(p.read("self/net/raw")) {
		columns := strings.Fields(line)
		if len(columns) > inodeColumn && strings.HasSuffix(columns[localAddressColumn], ospfSuffix) {
			sockets["socket:["+columns[inodeColumn]+"]"] = true
		}
	}
	return sockets
}
