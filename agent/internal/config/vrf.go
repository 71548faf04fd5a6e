package config

import (
	"fmt"
	"path/filepath"
	"strings"
	"unicode"

	"ospfte/kernel"
	"ospfte/te/rsvp"
)

// DefaultVRF is the operator's name for what is in no VRF, as in FRR. Linux lets no link have it.
const DefaultVRF = "default"

// The agents of VRFs each have a directory in these. They are not inside the default agent's,
// since systemd removes a unit's runtime directory when the unit stops.
const (
	vrfRuntimeDirs = "/run/ospfte-vrf"
	vrfStateDirs   = "/var/lib/ospfte-vrf"
)

// What an agent has for itself by its slot. Routing tables and labels are numbered for the whole
// network namespace.
const (
	// VRFSlots is the number of slots, and so of agents in VRFs. The labels allow no more.
	VRFSlots kernel.VRFSlot = 200

	// The tables are far above the 24 bits of a VXLAN ID, which operators often give a VRF's table.
	vrfClassTables kernel.Table = 890_000_000
	tablesPerSlot  kernel.Table = 100_000

	// The labels begin above the most that the default agent can have from its default first-label.
	vrfFirstLabel rsvp.Label = 200_000
	labelsPerSlot int        = 4_000
)

// Automatic says which settings the file leaves to InVRF.
type Automatic struct {
	Table, ClassTables, FirstLabel bool
}

// ParseVRF checks the name of a VRF. It returns "" for DefaultVRF.
func ParseVRF(name string) (string, error) {
	const maxLinkName = 15
	isForbidden := func(r rune) bool { return r == '/' || r == ':' || unicode.IsSpace(r) || unicode.IsControl(r) }
	isDirectory := name == "." || name == ".."
	if name == "" || len(name) > maxLinkName || isDirectory || strings.ContainsFunc(name, isForbidden) {
		return "", fmt.Errorf("%q cannot be the name of a VRF; write one that \"ip vrf show\" lists, or %q",
			name, DefaultVRF)
	}
	if name == DefaultVRF {
		return "", nil
	}
	return name, nil
}

// SocketOf returns the default path of the control socket in a VRF, or given "" in none.
func SocketOf(vrf string) string {
	if vrf == "" {
		return DefaultSocket
	}
	return filepath.Join(vrfRuntimeDirs, vrf, filepath.Base(DefaultSocket))
}

// setVRF also sets the defaults that differ in a VRF, so it must come before the other keys are read.
func (c *Config) setVRF(vrf string) {
	if vrf == "" {
		return
	}
	c.VRF = vrf
	c.Socket = SocketOf(vrf)
	c.StateDir = filepath.Join(vrfStateDirs, vrf)
	c.RSVP.MaxLSPs = labelsPerSlot
	c.Automatic = Automatic{Table: true, ClassTables: true, FirstLabel: true}
}

// readVRF reads the key "vrf", which must agree with the VRF that the command line has chosen, if any.
func (c *Config) readVRF(s *section) {
	chosen, _ := ParseVRF(s.chosenVRF) // the caller has checked it
	vrf := chosen
	read(s, "vrf", &vrf, func(n *node) (string, error) { return ParseVRF(n.trimmed()) })
	if s.chosenVRF != "" && vrf != chosen {
		s.report("vrf", fmt.Sprintf("contradicts --vrf %s; remove one of the two or, under systemd, use %s",
			s.chosenVRF, ServiceOf(vrf)))
	}
	c.setVRF(vrf)
}

// ServiceOf names the unit that runs the agent of a VRF, and its file.
func ServiceOf(vrf string) string {
	if vrf == "" {
		return "the unit ospfte and /etc/ospfte/ospfte.toml"
	}
	return fmt.Sprintf("the unit ospfte@%[1]s and /etc/ospfte/vrf-%[1]s.toml", vrf)
}

// noteExplicitSettings follows the reading of all sections.
func (c *Config) noteExplicitSettings(s *section) {
	if c.VRF == "" {
		return
	}
	isAbsent := func(section, key string) bool {
		parent := s.node.fields[section]
		return parent == nil || parent.fields[key] == nil
	}
	c.Automatic.Table = isAbsent("kernel", "table")
	c.Automatic.ClassTables = isAbsent("kernel", "class-tables")

	usesLabels := c.RSVP.Enabled && c.RSVP.MPLS
	if usesLabels && isAbsent("rsvp", "first-label") && c.RSVP.MaxLSPs > labelsPerSlot {
		s.reportAt(s.node.fields["rsvp"].fields["max-lsps"].line, "rsvp", fmt.Sprintf(
			"max-lsps is above the %d labels that a VRF gets by default; lower it, or set first-label to a range "+
				"that no other agent uses", labelsPerSlot))
	}
}

// InVRF returns a copy that is completed with the agent's slot and the routing table of its VRF.
// It fails if the file contradicts that table. In the default VRF there is nothing to complete.
func (c *Config) InVRF(slot kernel.VRFSlot, table kernel.Table) (*Config, error) {
	if c.VRF == "" {
		return c, nil
	}
	if !c.Automatic.Table && c.Kernel.Table != table {
		return nil, fmt.Errorf("kernel.table is %d, but VRF %s has table %d; remove the key",
			c.Kernel.Table, c.VRF, table)
	}

	placed := *c
	placed.Kernel.VRF = kernel.VRF{Name: c.VRF, Slot: slot}
	placed.Kernel.Table = table
	if c.Automatic.ClassTables {
		placed.Kernel.ClassTables = vrfClassTables + tablesPerSlot*kernel.Table(slot)
	}
	if c.Automatic.FirstLabel {
		placed.RSVP.FirstLabel = vrfFirstLabel + rsvp.Label(labelsPerSlot*int(slot-1))
	}

	first, last := placed.Kernel.ClassTables+1, placed.Kernel.ClassTables+maxDSCP
	if first <= table && table <= last {
		return nil, fmt.Errorf("kernel.class-tables: tables %d to %d include that of VRF %s; choose another range",
			first, last, c.VRF)
	}
	for _, block := range placed.SR.blocks() {
		if conflict := block.conflictWith(&placed.RSVP); conflict != "" {
			return nil, fmt.Errorf("segment-routing.%s: %s", block.key, conflict)
		}
	}
	return &placed, nil
}
