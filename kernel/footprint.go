package kernel

import (
	"errors"
	"fmt"
	"io"
	"strings"
)

// footprintPrefix begins the name of a lock that tells the other agents what one uses.
const footprintPrefix nameLock = "@ospfte/uses/"

// footprint is an agent's share of what the kernel numbers for the whole network namespace, as far as
// the operator can choose it.
type footprint struct {
	vrf         string
	table       Table
	classTables Table
	labels      LabelRange // RSVP's
	blocks      LabelBlocks
}

// LabelBlocks are the labels of segment routing: the SRGB and the SRLB.
type LabelBlocks struct{ Global, Local LabelRange }

// The VRF comes last in the name of the lock, since it may be empty.
const (
	footprintNumbers = "%d,%d,%d,%d"
	// blockNumbers follow those, if there are blocks. A release that knows none reads no further.
	blockNumbers = ",%d,%d,%d,%d"
)

func (f footprint) lock() nameLock {
	numbers := fmt.Sprintf(footprintNumbers, f.table, f.classTables, f.labels.First, f.labels.End)
	if f.blocks != (LabelBlocks{}) {
		global, local := f.blocks.Global, f.blocks.Local
		numbers += fmt.Sprintf(blockNumbers, global.First, global.End, local.First, local.End)
	}
	return footprintPrefix + nameLock(numbers+"/"+f.vrf)
}

func parseFootprint(lock nameLock) (f footprint, ok bool) {
	numbers, vrf, found := strings.Cut(strings.TrimPrefix(string(lock), string(footprintPrefix)), "/")
	f.vrf = vrf
	global, local := &f.blocks.Global, &f.blocks.Local
	const withoutBlocks = 4
	scanned, err := fmt.Sscanf(numbers, footprintNumbers+blockNumbers, &f.table, &f.classTables,
		&f.labels.First, &f.labels.End, &global.First, &global.End, &local.First, &local.End)
	return f, found && (err == nil || scanned == withoutBlocks)
}

// keyedLabels are some labels, and the configuration key that chooses them.
type keyedLabels struct {
	key string
	LabelRange
}

func (f footprint) allLabels() []keyedLabels {
	return []keyedLabels{
		{"rsvp.first-label", f.labels},
		{"segment-routing.global-block", f.blocks.Global},
		{"segment-routing.local-block", f.blocks.Local},
	}
}

// policyTables returns the first and the last of the tables for QoS classes and tunnels.
func (f footprint) policyTables() (first, last Table) {
	options := Options{ClassTables: f.classTables}
	_, end := options.tunnelTables()
	return f.classTables + 1, end - 1
}

// hasClassTable leaves out the tunnels' tables, which are only taken while they have no other use.
func (f footprint) hasClassTable(table Table) bool {
	options := Options{ClassTables: f.classTables}
	return options.isClassTable(table)
}

// checkApartFrom returns an error if two agents would touch each other's routes or labels.
func (f footprint) checkApartFrom(other footprint) error {
	owner := "the agent of VRF " + other.vrf
	if other.vrf == "" {
		owner = "the agent of the default VRF"
	}
	first, last := f.policyTables()
	otherFirst, otherLast := other.policyTables()

	switch {
	case f.table == other.table:
		return fmt.Errorf("%s has its routes in table %d too; give each a table of its own", owner, f.table)
	case other.hasClassTable(f.table):
		return fmt.Errorf("%s has table %d for a QoS class; change its kernel.class-tables", owner, f.table)
	case f.hasClassTable(other.table):
		return fmt.Errorf("kernel.class-tables: %s has its routes in table %d; choose another range",
			owner, other.table)
	case first <= otherLast && otherFirst <= last:
		return fmt.Errorf("kernel.class-tables: tables %d to %d overlap %d to %d of %s; choose another range",
			first, last, otherFirst, otherLast, owner)
	}

	var overlaps []error
	for _, ours := range f.allLabels() {
		for _, theirs := range other.allLabels() {
			if max(ours.First, theirs.First) >= min(ours.End, theirs.End) {
				continue
			}
			overlaps = append(overlaps, fmt.Errorf("%s: labels %d to %d overlap %d to %d of %s; choose another range",
				ours.key, ours.First, ours.End-1, theirs.First, theirs.End-1, owner))
		}
	}
	return errors.Join(overlaps...)
}

// Reservation keeps the running agents of other VRFs from using our routing tables and labels.
// The zero value reserves nothing. It belongs to one goroutine.
type Reservation struct {
	reserved footprint
	lock     io.Closer // nil while nothing is reserved
}

// Set reserves the tables of the options and some labels, in place of what was reserved before. If
// another agent has any of them, it fails and changes nothing.
func (r *Reservation) Set(options *Options, labels LabelRange) error {
	return r.SetWithBlocks(options, labels, LabelBlocks{})
}

// SetWithBlocks is Set for an agent that also runs segment routing.
func (r *Reservation) SetWithBlocks(options *Options, labels LabelRange, blocks LabelBlocks) error {
	wanted := footprint{
		vrf:         options.VRF.Name,
		table:       options.Table,
		classTables: options.ClassTables,
		labels:      labels,
		blocks:      blocks,
	}
	if r.lock != nil && wanted == r.reserved {
		return nil
	}

	// Of two agents that do this at once, at least one sees the other, since each publishes first.
	lock, holder := wanted.lock().take()
	if holder != nil {
		return fmt.Errorf("another agent has the same VRF and tables, as process %d; stop it first", holder.Pid)
	}
	if err := wanted.checkApartFromOthers(); err != nil {
		_ = lock.Close()
		return err
	}
	r.Release()
	r.reserved = wanted
	r.lock = lock
	return nil
}

func (f footprint) checkApartFromOthers() error {
	for _, lock := range boundLocks(footprintPrefix) {
		other, ok := parseFootprint(lock)
		if !ok || other.vrf == f.vrf {
			continue
		}
		if err := f.checkApartFrom(other); err != nil && lock.holder() != nil {
			return err
		}
	}
	return nil
}

// UnreservedLabels returns the parts of some ranges that no running agent of another VRF has reserved.
func UnreservedLabels(vrf string, ranges []LabelRange) []LabelRange {
	for _, lock := range boundLocks(footprintPrefix) {
		other, ok := parseFootprint(lock)
		if !ok || other.vrf == vrf || lock.holder() == nil {
			continue
		}
		for _, theirs := range other.allLabels() {
			ranges = subtractLabels(ranges, theirs.LabelRange)
		}
	}
	return ranges
}

func subtractLabels(ranges []LabelRange, taken LabelRange) []LabelRange {
	var rest []LabelRange
	for _, r := range ranges {
		below := LabelRange{First: r.First, End: min(r.End, taken.First)}
		above := LabelRange{First: max(r.First, taken.End), End: r.End}
		for _, part := range []LabelRange{below, above} {
			if part.First < part.End {
				rest = append(rest, part)
			}
		}
	}
	return rest
}

// Release gives up what is reserved.
func (r *Reservation) Release() {
	if r.lock != nil {
		_ = r.lock.Close()
		r.lock = nil
	}
}
