package state

import (
	"net/netip"

	"ospfte/ospf/inet"
	"ospfte/te"
	"ospfte/te/sr"
)

const (
	adjacencySIDsFile    = "adjacency-sids.json"
	adjacencySIDsVersion = 1
)

// storedAdjacencySIDs is the file adjacency-sids.json.
type storedAdjacencySIDs struct {
	Version     int                `json:"version"`
	Assignments []storedAssignment `json:"assignments"`
}

// storedAssignment is the stored form of an sr.Assignment.
type storedAssignment struct {
	Interface string     `json:"interface"`
	Neighbor  netip.Addr `json:"neighbor"`
	Label     sr.Label   `json:"label"`
	Protected bool       `json:"protected,omitempty"`
	Released  uint64     `json:"released,omitempty"`
}

// AdjacencySIDs returns the stored assignments. They may not suit the present local block.
func (d *Directory) AdjacencySIDs() ([]sr.Assignment, error) {
	stored, err := readJSON[storedAdjacencySIDs](d, adjacencySIDsFile, adjacencySIDsVersion)
	var assignments []sr.Assignment
	for _, a := range stored.Assignments {
		assignments = append(assignments, sr.Assignment{
			Interface: a.Interface,
			Neighbor:  te.RouterID(inet.AddrFrom(a.Neighbor)),
			Label:     a.Label,
			Protected: a.Protected,
			Released:  a.Released,
		})
	}
	return assignments, err
}

// SaveAdjacencySIDs replaces the stored assignments.
func (d *Directory) SaveAdjacencySIDs(assignments []sr.Assignment) error {
	stored := storedAdjacencySIDs{Version: adjacencySIDsVersion}
	for _, a := range assignments {
		stored.Assignments = append(stored.Assignments, storedAssignment{
			Interface: a.Interface,
			Neighbor:  inet.Addr(a.Neighbor).Std(),
			Label:     a.Label,
			Protected: a.Protected,
			Released:  a.Released,
		})
	}
	return writeJSON(d, adjacencySIDsFile, stored)
}
