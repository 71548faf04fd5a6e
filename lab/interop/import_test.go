package interop

import (
	"fmt"
	"os/exec"
	"reflect"
	"testing"

	"ospfte/lab/netlab"
)

// The dead interval, eth1's cost and the default route's metric are left to FRR's defaults.
const configToImport = `interface eth0
 ip ospf network point-to-point
 ip ospf hello-interval 1
 ip ospf retransmit-interval 2
 ip ospf message-digest-key 7 md5 longer-than-sixteen-bytes
interface eth1
 ip ospf passive
interface eth2
 ip ospf cost 33
 ip ospf passive
ip prefix-list WANTED seq 5 deny 20.2.0.0/16
ip prefix-list WANTED seq 10 permit 20.0.0.0/8 le 16
route-map OUT permit 10
 match ip address prefix-list WANTED
 set tag 5
router ospf
 ospf router-id %v
 timers throttle lsa all 1200
 network 10.0.0.0/8 area 0
 network 10.0.3.0/24 area 1
 area 0 authentication message-digest
 area 1 range 10.0.2.0/23
 redistribute kernel metric 44 metric-type 1 route-map OUT
 default-information originate
`

func TestImportedConfigurationGivesTheSameRoutes(t *testing.T) {
	lab := newLab(t)
	us, them, stub := lab.Node("us"), lab.Node("frr"), lab.Node("stub")
	lab.Link(us, them)
	lab.Link(us, stub)
	lab.Link(us, stub)
	us.Run("ip", "route", "add", "blackhole", "20.1.0.0/16")
	us.Run("ip", "route", "add", "blackhole", "20.2.0.0/16")
	us.Run("ip", "route", "add", "blackhole", "default")
	neighbor := frrOn(them, p2p, " ip ospf authentication message-digest\n ip ospf message-digest-key 7 md5 longer-than-sixt\n")
	type table map[string]struct {
		RouteType            string
		Cost, Type2Cost, Tag int
	}
	routes := func() (table, error) { return netlab.FRRJSON[table](neighbor, "show ip ospf route json") }

	config := fmt.Sprintf(configToImport, us.ID)
	original := us.FRR("", config)
	var want table
	lab.Await("the routes from FRR", func() (err error) {
		want, err = routes()
		for _, prefix := range []string{us.Host(), "10.0.2.0/24", "10.0.2.0/23", "20.1.0.0/16", "0.0.0.0/0"} {
			if _, found := want[prefix]; !found && err == nil {
				err = fmt.Errorf("%s is not in %v", prefix, want)
			}
		}
		return err
	})
	original.Daemons["ospfd"].Stop()
	original.Daemons["zebra"].Stop()
	them.AwaitRoute(us.Host(), "")

	imported, err := exec.Command(netlab.Binary(), "import", us.WriteFile("frr.conf", config)).Output()
	lab.Check(err)
	us.AgentWithArgs("--config", us.WriteFile("imported.toml", string(imported))).AwaitFull(1)
	lab.Await("the same routes from ospfte", func() error {
		got, err := routes()
		if err == nil && !reflect.DeepEqual(got, want) {
			err = fmt.Errorf("got %v, want %v, with\n%s", got, want, imported)
		}
		return err
	})
}
