package systemd

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// A restriction that one unit gains must not be forgotten in the other.
func TestUnitsDifferOnlyInTheirVRF(t *testing.T) {
	namesTheVRF := func(line string) bool {
		key, _, _ := strings.Cut(line, "=")
		return slices.Contains([]string{"Description", "ExecStart", "ExecReload", "RuntimeDirectory", "StateDirectory"}, key)
	}
	read := func(name string) []string {
		unit, err := os.ReadFile(name)
		if err != nil {
			t.Fatal(err)
		}
		return slices.DeleteFunc(strings.Split(string(unit), "\n"), namesTheVRF)
	}
	if diff := cmp.Diff(read("ospfte.service"), read("ospfte@.service")); diff != "" {
		t.Error(diff)
	}
}
