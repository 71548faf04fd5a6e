package sr

import (
	"ospfte/ospf"
	"ospfte/ospf/inet"
)

// FRR's TI-LFA crashes its ospfd on a router that has a global block and no prefix SID. So where we
// have none, as when a filter hides our prefix, we advertise one that no router can use: no route has
// its prefix, no block holds its index, and its topology is for private use (RFC 4915 3.7).
const (
	placeholderIndex               = Index(MaxLabel) + 1
	placeholderTopology topologyID = 127
)

// advertisePlaceholders comes after all real SIDs.
func (a *Advertiser) advertisePlaceholders(attachments []ospf.Attachment) {
	for _, attachment := range attachments {
		if len(a.advertised[attachment.Area]) == 0 {
			contents := prefixAdvertisement{topology: placeholderTopology}
			a.advertisePrefix(attachment.Area, inet.Host(0), placeholderIndex, contents)
		}
	}
}
