package netlab

import (
	"fmt"
	"os"
	"slices"
	"strings"
)

// Label is an MPLS label.
type Label uint32

// ImplicitNull stands for no label at all (RFC 3032, section 2.1).
const ImplicitNull Label = 3

// HasMPLS reports whether this kernel switches labels.
func HasMPLS() bool {
	_, err := os.Stat("/proc/sys/net/mpls")
	return err == nil
}

// EnableMPLS lets the node switch labels on all the ports that it has. FRR leaves that to the operator,
// while ospfte sees to it itself.
func (n *Node) EnableMPLS() {
	n.lab.Helper()
	n.Sysctl("../mpls/platform_labels", "100000")
	for _, port := range append(slices.Clone(n.Ports), n.Loopback()) {
		n.Sysctl(fmt.Sprintf("../mpls/conf/%s/input", port.Name), "1")
	}
}

// LabelRoutes returns the node's label routes of any protocol, each as iproute2 prints it.
func (n *Node) LabelRoutes() []string {
	n.lab.Helper()
	var routes []string
	for line := range strings.Lines(n.Run("ip", "-oneline", "-family", "mpls", "route")) {
		routes = append(routes, strings.Join(strings.Fields(line), " "))
	}
	return routes
}
