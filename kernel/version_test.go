package kernel

import (
	"strings"
	"testing"
)

func TestOldKernelIsRefusedUnlessItHasWhatWeNeed(t *testing.T) {
	for release, refused := range map[string]bool{
		"3.18.140": true, "4.9.0-19-amd64": true, "4.16.18": true, "4.17.0": false, "5.4.0-42-generic": false, "odd": false,
	} {
		err := checkVersion(release, false)
		if (err != nil) != refused || (refused && !strings.Contains(err.Error(), "use Linux 4.17 or later")) {
			t.Errorf("%s: %v", release, err)
		}
		must(t, checkVersion(release, true))
	}
}

func TestThisKernelReportsRuleProtocols(t *testing.T) {
	newRig(t)
	wantEqual(t, reportsRuleProtocols(), true)
	must(t, CheckVersion())
}
