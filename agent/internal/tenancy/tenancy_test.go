package tenancy

import (
	"strings"
	"testing"

	"ospfte/kernel"
)

func TestOnlyAVRFThatIsUpWillDo(t *testing.T) {
	links := []kernel.Link{
		{Index: 1, Name: "eth0", Up: true, VRF: "red"},
		{Index: 2, Name: "red", Up: true, VRF: "red", VRFTable: 10},
		{Index: 3, Name: "blue", VRF: "blue", VRFTable: 20},
	}
	for vrf, want := range map[string]Device{"": {}, "red": {Index: 2, Table: 10}} {
		if got, err := FindDevice(vrf, links); err != nil || got != want {
			t.Errorf("VRF %q has %+v, %v; want %+v", vrf, got, err, want)
		}
	}
	for vrf, want := range map[string]string{"blue": "is down", "green": "does not exist", "eth0": "of another type"} {
		if _, err := FindDevice(vrf, links); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("VRF %q: got %v, want %q", vrf, err, want)
		}
	}
}
