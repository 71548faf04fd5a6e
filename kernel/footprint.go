package kernel

import (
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
	labels      LabelRange
}

// The VRF comes last in the name of the lock, since it may be empty.
const footprintNumbers = "%d,%d,%d,%d"

func (f footprint) lock() nameLock {
	numbers := fmt.Sprintf(footprintNumbers, f.table, f.classTables, f.labels.First, f.labels.End)
	return footprintPrefix + nameLock(numbers+"/"+f.vrf)
}

func parseFootprint(lock nameLock) (f footprint, ok bool) {
	numbers, vrf, found := strings.Cut(strings.TrimPrefix(string(lock), string(footprintPrefix)), "/")
	f.vrf = vrf
	_, err := fmt.Sscanf(numbers, footprintNumbers, &f.table, &f.classTables, &f.labels.First, &f.labels.End)
	return f, found && err == nil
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
	case max(f.labels.First, other.labels.First) < min(f.labels.End, other.labels.End):
		return fmt.Errorf("rsvp.first-label: labels %d to %d overlap %d to %d of %s; choose another range",
			f.labels.First, f.labels.End-1, other.labels.First, other.labels.End-1, owner)
	}
	return nil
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
	wanted := footprint{vrf: options.VRF.Name, table: options.Table, classTables: options.ClassTables, labels: labels}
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

// Release gives up what is reserved.
func (r *Reservation) Release() {
	if r.lock != nil {
		_ = r.lock.Close()
		r.lock = nil
	}
}
