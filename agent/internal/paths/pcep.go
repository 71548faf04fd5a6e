package paths

import (
	"cmp"

	"ospfte/agent/api"
	"ospfte/agent/internal/pathquery"
	"ospfte/pcc/pcep"
	"ospfte/te"
)

// Single converts a query for one path to the content of a PCReq.
func (n *Network) Single(query pathquery.Query) (pcep.Batch, error) {
	request, err := query.SingleRequest(n.Groups, n.linkExclusions)
	if err != nil {
		return pcep.Batch{}, err
	}
	request.Source = cmp.Or(request.Source, n.Self)
	return pcep.Batch{Requests: []pcep.Request{request}}, nil
}

// Set checks a request for a set of paths, and converts it to the content of a PCReq.
func (n *Network) Set(request api.SetRequest) (pcep.Batch, error) {
	batch, err := pathquery.SetBatch(request, n.Groups, n.linkExclusions)
	if err != nil {
		return pcep.Batch{}, err
	}
	for i := range batch.Requests {
		batch.Requests[i].Source = cmp.Or(batch.Requests[i].Source, n.Self)
	}
	return batch, nil
}

// linkExclusions is the Network's pathquery.LinkResolver.
func (n *Network) linkExclusions(name string) []pcep.Exclusion {
	var exclusions []pcep.Exclusion
	for _, ted := range n.View.TEDs() {
		for _, id := range linksNamed(ted, name) {
			exclusions = append(exclusions, exclusionOf(ted, &ted.Links[id]))
		}
	}
	return exclusions
}

// exclusionOf names a link by its local end: by the router ID and the interface ID if it is
// unnumbered, and otherwise by its address.
func exclusionOf(ted *te.TED, link *te.Link) pcep.Exclusion {
	if link.LocalNumber != 0 {
		return pcep.Exclusion{Kind: pcep.ExcludeLink, Address: ted.Nodes[link.From].ID, Number: link.LocalNumber}
	}
	return pcep.Exclusion{Kind: pcep.ExcludeLink, Address: link.Local}
}
