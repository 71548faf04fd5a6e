package compute

import (
	"slices"

	"ospfte/pcc/pcep"
	"ospfte/qosroute"
	"ospfte/te"
)

// exclusionScope says which exclusions of a request's XRO are applied. An exclusion is either
// mandatory or only desired (RFC 5521 2.1.1).
type exclusionScope uint8

const (
	allExclusions exclusionScope = iota
	mandatoryExclusions
)

// addExclusion adds one exclusion to the constraints. An address that is not in the TED excludes
// nothing.
func addExclusion(constraints *qosroute.Constraints, ted *te.TED, exclusion pcep.Exclusion) {
	if exclusion.Kind == pcep.ExcludeRiskGroup {
		constraints.ExcludedRiskGroups = append(constraints.ExcludedRiskGroups, exclusion.RiskGroup)
		return
	}

	node, known := ted.Owner(exclusion.Address)
	if !known {
		return
	}
	if exclusion.Kind == pcep.ExcludeNode {
		constraints.ExcludedNodes = append(constraints.ExcludedNodes, node)
		return
	}

	// The exclusion names an interface of the node. Its links are excluded in both directions.
	for _, id := range linksOfNode(ted, node) {
		link := &ted.Links[id]
		if !usesInterface(link, node, exclusion) {
			continue
		}
		constraints.ExcludedLinks = append(constraints.ExcludedLinks, id)
		if exclusion.Kind == pcep.ExcludeLinksRisks {
			constraints.ExcludedRiskGroups = append(constraints.ExcludedRiskGroups, link.RiskGroups...)
		}
	}
}

// linksOfNode returns the links that lead to a node, and then those that leave it.
func linksOfNode(ted *te.TED, node te.NodeID) []te.LinkID {
	links := slices.Clone(ted.LinksTo(node))
	first, end := ted.LinksFrom(node)
	for id := first; id < end; id++ {
		links = append(links, id)
	}
	return links
}

// usesInterface reports whether the link's end at the node is the interface that an exclusion
// names: by its interface ID if it is unnumbered, and otherwise by its address.
func usesInterface(link *te.Link, node te.NodeID, exclusion pcep.Exclusion) bool {
	address := link.Local
	number := link.LocalNumber
	if link.To == node {
		address = link.Remote
		number = link.RemoteNumber
	}

	if exclusion.Number != 0 {
		return number == exclusion.Number
	}
	return address == exclusion.Address
}
