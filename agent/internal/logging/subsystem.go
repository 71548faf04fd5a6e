package logging

import (
	"fmt"
	"slices"
)

// Subsystem is a part of the agent whose debug lines can be turned on separately.
type Subsystem uint8

// The subsystems.
const (
	Agent Subsystem = iota // all that belongs to no other; it has no switch of its own
	OSPF
	Routes
	Kernel
	PCEP
	RSVP
	subsystemCount
)

const subsystemField = "subsystem"

var subsystemNames = [subsystemCount]string{
	OSPF:   "ospf",
	Routes: "routes",
	Kernel: "kernel",
	PCEP:   "pcep",
	RSVP:   "rsvp",
}

func (s Subsystem) String() string { return subsystemNames[s] }

// ParseSubsystems returns the subsystem with a name or, given "all", every one.
func ParseSubsystems(name string) ([]Subsystem, error) {
	var chosen []Subsystem
	for subsystem := OSPF; subsystem < subsystemCount; subsystem++ {
		if name == "all" || name == subsystem.String() {
			chosen = append(chosen, subsystem)
		}
	}
	if len(chosen) == 0 {
		return nil, fmt.Errorf("%q is no subsystem; use all, or one of %v", name, subsystemNames[OSPF:])
	}
	return chosen, nil
}

// SetDebug turns the debug lines of some subsystems on or off. It returns all that have them on.
func (s *Sink) SetDebug(chosen []Subsystem, on bool) (debugging []Subsystem) {
	for subsystem := OSPF; subsystem < subsystemCount; subsystem++ {
		if slices.Contains(chosen, subsystem) {
			s.debugging[subsystem].Store(on)
		}
		if s.debugging[subsystem].Load() {
			debugging = append(debugging, subsystem)
		}
	}
	return debugging
}
