package interop

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

func TestMain(m *testing.M) { os.Exit(netlab.Main(m.Run)) }

const (
	p2p       = "point-to-point"
	broadcast = "broadcast"
	backbone  = "0.0.0.0"
	video     = 34

	videoClass = "\n[[qos-class]]\nname = 'video'\ndscp = 34\nbandwidth = '500Mbit'\n"
)

// allPorts runs OSPF on every port, and advertises the loopback. More keys may follow it.
func allPorts(network string) string {
	return netlab.PassiveLoopback + netlab.Interface("eth*", network)
}

func newLab(t *testing.T) *netlab.Lab {
	t.Helper()
	t.Parallel()
	return netlab.New(t, netlab.Binary())
}

// frrOn runs FRR on every port of a node, in the backbone. more follows each interface.
func frrOn(node *netlab.Node, network, more string) *netlab.FRR {
	config := ""
	for _, port := range node.Ports {
		config += netlab.FRRInterface(port.Name, network, backbone) + more
	}
	return node.FRR("", config+node.FRRRouter(backbone))
}

// birdOn runs BIRD on every port of a node, in the backbone.
func birdOn(node *netlab.Node, network, more string) *netlab.BIRD {
	if network == p2p {
		network = "ptp"
	}
	return node.BIRD("protocol ospf v2 { ecmp on; area 0 {\n" + netlab.BIRDInterface("eth*", network, more) + netlab.BIRDLoopback + "}; }")
}

// get makes an API call that must succeed.
func get[T any](lab *netlab.Lab, call func(context.Context) (T, error)) T {
	lab.Helper()
	answer, err := call(context.Background())
	lab.Check(err)
	return answer
}

// await polls an API call until its answer is as wanted.
func await[T any](lab *netlab.Lab, what string, call func(context.Context) (T, error), wanted func(T) bool) (answer T) {
	lab.Helper()
	lab.Await(what, func() (err error) {
		if answer, err = call(context.Background()); err == nil && !wanted(answer) {
			err = fmt.Errorf("got %+v", answer)
		}
		return err
	})
	return answer
}

// awaitOutput polls a client command until it prints a text.
func awaitOutput(lab *netlab.Lab, agent *netlab.Agent, command, text string) {
	lab.Helper()
	lab.Await(fmt.Sprintf("%q to print %q", command, text), func() error {
		if output, _ := agent.CLI(strings.Fields(command)...); !strings.Contains(output, text) {
			return fmt.Errorf("it prints:\n%s", output)
		}
		return nil
	})
}

func interfaceOf(lab *netlab.Lab, agent *netlab.Agent, name string) api.Interface {
	lab.Helper()
	all := get(lab, agent.API.Interfaces)
	return all[slices.IndexFunc(all, func(i api.Interface) bool { return i.Name == name })]
}

// wantNoFlap checks in the log that no adjacency has left Full.
func wantNoFlap(lab *netlab.Lab, agent *netlab.Agent) {
	if lab.Helper(); strings.Contains(agent.Log(), "from=Full") {
		lab.Errorf("an adjacency of %s has flapped", agent.Name)
	}
}

// A database is a set of lines "ID ROUTER SEQUENCE CHECKSUM", without flushed LSAs.
type database func() (map[string]bool, error)

func ourDatabase(agent *netlab.Agent) database {
	return func() (map[string]bool, error) {
		lsas, err := agent.API.Database(context.Background())
		set := make(map[string]bool)
		for _, lsa := range lsas {
			if lsa.Age < 3600 {
				set[fmt.Sprintf("%v %v %08x %04x", lsa.ID, lsa.Router, lsa.Sequence, lsa.Checksum)] = true
			}
		}
		return set, err
	}
}

func parseDatabase(pattern string, show func() (string, error)) database {
	row := regexp.MustCompile(pattern)
	return func() (map[string]bool, error) {
		output, err := show()
		set := make(map[string]bool)
		for _, match := range row.FindAllStringSubmatch(output, -1) {
			field := func(name string) string { return match[row.SubexpIndex(name)] }
			if age, _ := strconv.Atoi(field("age")); age < 3600 {
				set[strings.Join([]string{field("id"), field("router"), field("sequence"), field("checksum")}, " ")] = true
			}
		}
		return set, err
	}
}

func frrDatabase(frr *netlab.FRR) database {
	return parseDatabase(`(?m)^(?P<id>[\d.]+) +(?P<router>[\d.]+) +(?P<age>\d+) 0x(?P<sequence>\w{8}) 0x(?P<checksum>\w{4})`,
		func() (string, error) { return frr.Command("ospfd", "show ip ospf database") })
}

func birdDatabase(bird *netlab.BIRD) database {
	return parseDatabase(`(?m)^ \w{4} +(?P<id>[\d.]+) +(?P<router>[\d.]+) +(?P<sequence>\w{8}) +(?P<age>\d+) +(?P<checksum>\w{4})`,
		func() (string, error) { return bird.Command("show ospf lsadb") })
}

func awaitSameDatabase(lab *netlab.Lab, atLeast int, ours database, others ...database) {
	lab.Helper()
	lab.Await("databases to match", func() error {
		want, err := ours()
		for _, other := range others {
			if got, otherErr := other(); err != nil || otherErr != nil || !maps.Equal(got, want) || len(want) < atLeast {
				return errors.Join(fmt.Errorf("ours %q, theirs %q", slices.Sorted(maps.Keys(want)), slices.Sorted(maps.Keys(got))), err, otherErr)
			}
		}
		return nil
	})
}
