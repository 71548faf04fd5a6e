package doctor

import (
	"errors"
	"testing"

	"ospfte/agent/api"
)

func TestLinkDownRoutesAreCheckedOnEachLink(t *testing.T) {
	check := func(all string, interfaces ...api.Interface) Finding {
		files := make(map[string]string)
		for name, value := range map[string]string{"all": all, "default": "0", "lo": "0", "eth0": "1", "eth1": "0"} {
			files["sys/net/ipv4/conf/"+name+"/ignore_routes_with_linkdown"] = value
		}
		return mockProcfs(t, files).checkLinkDownRoutes(interfaces)
	}
	eth1, lo, absent := api.Interface{Name: "eth1"}, api.Interface{Name: "lo"}, api.Interface{Name: "wg*"}
	expectFindings(t, []Finding{check("0", eth0, lo, absent), check("1", eth1), check("0", eth0, eth1, eth1), check("0")},
		"ok linkdown routes: ignored",
		"ok linkdown routes: ignored",
		"note linkdown routes: used on eth1, so a pulled cable blocks the detour to its network",
		"note linkdown routes: used on default, so a pulled cable blocks the detour to its network")
}

func TestOldKernelIsAProblem(t *testing.T) {
	expectFindings(t, []Finding{mockProcfs(t, nil).checkVersion(errors.New("too old"))}, "problem linux: too old")
}
