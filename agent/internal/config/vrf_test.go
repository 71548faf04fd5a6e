package config

import (
	"strings"
	"testing"

	"ospfte/kernel"
	"ospfte/te/rsvp"
)

func placeInVRF(flag, keys string, slot kernel.VRFSlot) (*Config, error) {
	const table = 1010
	c, err := ParseFor(flag, "test.toml", []byte(keys+"\n[[interface]]\nname = 'eth0'\n"))
	if err != nil {
		return nil, err
	}
	return c.InVRF(slot, table)
}

func TestVRFFromTheFileOrTheFlag(t *testing.T) {
	for _, c := range []struct{ flag, keys, vrf, socket, stateDir string }{
		{"", "", "", DefaultSocket, DefaultStateDir},
		{"default", "vrf = 'default'", "", DefaultSocket, DefaultStateDir},
		{"", "vrf = 'red'", "red", "/run/ospfte-vrf/red/ospfte.sock", "/var/lib/ospfte-vrf/red"},
		{"red", "", "red", "/run/ospfte-vrf/red/ospfte.sock", "/var/lib/ospfte-vrf/red"},
		{"red", "socket = '/s'\nstate-dir = '/d'\nvrf = 'red'", "red", "/s", "/d"},
	} {
		got, err := placeInVRF(c.flag, c.keys, 1)
		if err != nil {
			t.Fatal(err)
		}
		if got.Kernel.VRF.Name != c.vrf || got.Socket != c.socket || got.StateDir != c.stateDir {
			t.Errorf("%+v: got %q, %q and %q", c, got.Kernel.VRF.Name, got.Socket, got.StateDir)
		}
	}
}

func TestVRFRefusals(t *testing.T) {
	for _, c := range []struct{ flag, keys, says string }{
		{"", "vrf = ''", "1: vrf: \"\" cannot be the name"},
		{"", "vrf = '..'", "cannot be the name"},
		{"", "vrf = 'a/b'", "cannot be the name"},
		{"", "vrf = 'sixteen-letters!'", "cannot be the name"},
		{"", "[log]\nvrf = 'red'", "belongs at the top"},
		{"blue", "vrf = 'red'", "1: vrf: contradicts --vrf blue"},
		{"default", "vrf = 'red'", "use the unit ospfte@red and /etc/ospfte/vrf-red.toml"},
		{"red", "vrf = 'default'", "contradicts --vrf red"},
		{"red", "[kernel]\ntable = 254", "kernel.table is 254, but VRF red has table 1010"},
		{"red", "[kernel]\nclass-tables = 1000", "include that of VRF red"},
		{"red", "[rsvp]\nmax-lsps = 4001", "2: rsvp: max-lsps is above the 4000 labels"},
	} {
		if _, err := placeInVRF(c.flag, c.keys, 1); err == nil || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func TestExplicitSettingsStayInAVRF(t *testing.T) {
	c, err := placeInVRF("red", "[kernel]\ntable = 1010\nclass-tables = 8900\n[rsvp]\nmax-lsps = 9000\nfirst-label = 100000", 7)
	if err != nil {
		t.Fatal(err)
	}
	if c.Kernel.ClassTables != 8900 || c.RSVP.FirstLabel != 100_000 || c.RSVP.MaxLSPs != 9000 {
		t.Errorf("got %+v and %+v", c.Kernel, c.RSVP)
	}
}

func TestAVRFsTableMayBeAmongTheDefaultAgentsClassTables(t *testing.T) {
	const file = "[kernel]\ntable = 8934\n[[interface]]\nname = 'eth0'\n"
	if _, err := ParseFor("red", "test.toml", []byte(file)); err != nil {
		t.Error(err)
	}
}

func TestSlotsShareNoTableOrLabel(t *testing.T) {
	const (
		tablesInUse = 63 + 65536
		mostLSPs    = 60_000
	)
	lastTable := defaultKernel().ClassTables + tablesInUse
	lastLabel := defaultRSVP().FirstLabel + mostLSPs - 1
	for slot := kernel.VRFSlot(1); slot <= VRFSlots; slot++ {
		c, err := placeInVRF("red", "", slot)
		if err != nil {
			t.Fatal(err)
		}
		if c.Kernel.ClassTables < lastTable || c.RSVP.FirstLabel <= lastLabel {
			t.Fatalf("slot %d has tables after %d and labels from %d", slot, c.Kernel.ClassTables, c.RSVP.FirstLabel)
		}
		lastTable = c.Kernel.ClassTables + tablesInUse
		lastLabel = c.RSVP.FirstLabel + rsvp.Label(c.RSVP.MaxLSPs) - 1
	}
	if lastLabel > maxLabel {
		t.Errorf("the labels end at %d", lastLabel)
	}
}
