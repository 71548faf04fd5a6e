package kernel

import (
	"fmt"
	"regexp"
)

// gatewayFor asks iproute2 where a local packet with a DSCP would go. It is empty if directly.
func (r *rig) gatewayFor(destination string, dscp Class) string {
	r.Helper()
	// The mark stands in for what nftables does to a real packet on an older kernel.
	answer := r.ip(fmt.Sprintf("route get %s tos %#x mark %#x", destination, dscp.tos(), r.options.markOf(dscp)))
	if via := regexp.MustCompile(`via (\S+)`).FindStringSubmatch(answer); via != nil {
		return via[1]
	}
	return ""
}
