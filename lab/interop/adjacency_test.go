package interop

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

// Nodes get rising router IDs, and the higher ID is master of an exchange.
func threeNodes(lab *netlab.Lab, weAreMaster bool) (us, frr, bird *netlab.Node) {
	if weAreMaster {
		frr, bird = lab.Node("frr"), lab.Node("bird")
		return lab.Node("us"), frr, bird
	}
	return lab.Node("us"), lab.Node("frr"), lab.Node("bird")
}

func TestPointToPointBetweenFRRAndBIRD(t *testing.T) {
	t.Parallel()
	for name, master := range map[string]bool{"as master": true, "as slave": false} {
		t.Run(name, func(t *testing.T) {
			lab := newLab(t)
			us, frrNode, birdNode := threeNodes(lab, master)
			fromFRR, _ := lab.Link(us, frrNode)
			fromBIRD, _ := lab.Link(us, birdNode)

			// Enough externals that the exchange takes many packets each way.
			statics := ""
			for i := range 400 {
				statics += fmt.Sprintf("route 20.%d.%d.0/24 blackhole;\n", i/256, i%256)
			}
			bird := birdNode.BIRD("protocol static { ipv4;\n" + statics + "}\nprotocol ospf v2 { ipv4 { export all; }; area 0 {\n" +
				netlab.BIRDInterface("eth0", "ptp", "") + netlab.BIRDLoopback + "}; }")
			agent := us.Agent(allPorts(p2p))
			us.AwaitRoute("20.1.143.0/24", birdNode.Ports[0].String())
			frr := frrOn(frrNode, p2p, "")

			for _, neighbor := range agent.AwaitFull(2) {
				if neighbor.Master != master {
					t.Errorf("%+v", neighbor)
				}
			}
			awaitSameDatabase(lab, 400+3+3, ourDatabase(agent), frrDatabase(frr), birdDatabase(bird))
			frrNode.AwaitPath(birdNode.ID, 0, fromFRR)
			birdNode.AwaitPath(frrNode.ID, 0, fromBIRD)
			frrNode.AwaitRoute("20.1.143.0/24", fromFRR.String())
			wantNoFlap(lab, agent)
		})
	}
}

func TestBroadcastWithFRRAndBIRD(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		role              string
		ours, frrs, birds int // priorities
		master            bool
	}{
		{"DR", 9, 5, 0, false}, {"DR", 9, 0, 5, true},
		{"Backup", 5, 9, 0, true}, {"Backup", 5, 0, 9, false},
		{"DROther", 0, 9, 5, false}, {"DROther", 0, 5, 9, true},
	} {
		t.Run(fmt.Sprintf("%s master=%v", c.role, c.master), func(t *testing.T) {
			lab := newLab(t)
			us, frrNode, birdNode := threeNodes(lab, c.master)
			behind := lab.Node("behind")
			lan := lab.LAN(us, frrNode, birdNode)
			lab.Link(us, behind)

			// The backup starts last, so that the order of the wait timers decides nothing.
			var agent *netlab.Agent
			starts := map[int]func() database{
				c.ours: func() database {
					agent = us.Agent(allPorts(p2p) + netlab.Interface("eth0", broadcast) + fmt.Sprintf("priority = %d\n", c.ours))
					return ourDatabase(agent)
				},
				c.frrs: func() database {
					return frrDatabase(frrOn(frrNode, broadcast, fmt.Sprintf(" ip ospf priority %d\n", c.frrs)))
				},
				c.birds: func() database {
					return birdDatabase(birdOn(birdNode, broadcast, fmt.Sprintf("priority %d;", c.birds)))
				},
			}
			databases := []database{starts[9](), starts[0]()}
			awaitNetworkLSA(lab, lan[slices.Index([]int{c.ours, c.frrs, c.birds}, 9)], databases[0])
			databases = append(databases, starts[5]())
			far := behind.Agent(allPorts(p2p))
			for _, neighbor := range agent.AwaitFull(3) {
				if neighbor.Interface == "eth0" && neighbor.Master != c.master {
					t.Errorf("%+v", neighbor)
				}
			}
			await(lab, "our role", agent.API.Interfaces, func(all []api.Interface) bool { return all[0].State == c.role && all[0].BDR.IsValid() })
			frrNode.AwaitPath(behind.ID, 0, lan[0])
			birdNode.AwaitPath(behind.ID, 0, lan[0])

			// A change from behind us must be flooded onto the LAN, whatever our role.
			behind.Loopback().AddAddress("192.0.2.1/32")
			frrNode.AwaitRoute("192.0.2.1/32", lan[0].String())
			birdNode.AwaitRoute("192.0.2.1/32", lan[0].String())
			awaitSameDatabase(lab, 4+1+5, ourDatabase(far), databases...)
			await(lab, "all acknowledgments", agent.API.Neighbors, func(all []api.Neighbor) bool {
				return !slices.ContainsFunc(all, func(n api.Neighbor) bool { return n.Unacknowledged > 0 })
			})
		})
	}
}

// awaitNetworkLSA waits until a port has become DR.
func awaitNetworkLSA(lab *netlab.Lab, dr *netlab.Port, witness database) {
	lab.Helper()
	lab.Await("the election", func() error {
		lsas, err := witness()
		for lsa := range lsas {
			if strings.HasPrefix(lsa, dr.String()+" ") {
				return nil
			}
		}
		return errors.Join(fmt.Errorf("no Network-LSA in %v", lsas), err)
	})
}

func TestParallelLinksToFRR(t *testing.T) {
	lab := newLab(t)
	us, them := lab.Node("us"), lab.Node("frr")
	var gateways []string
	for range 34 {
		_, far := lab.Link(us, them)
		gateways = append(gateways, far.String())
	}
	them.Sysctl("igmp_max_memberships", "100") // FRR has one socket for all links
	frrOn(them, p2p, "")
	us.Agent(allPorts(p2p)).AwaitFull(34)
	slices.Sort(gateways)
	us.AwaitRoute(them.Host(), strings.Join(gateways, " "))
}

func TestMismatchesWithFRRAreExplained(t *testing.T) {
	lab := newLab(t)
	us, them := lab.Node("us"), lab.Node("frr")
	for range 4 {
		lab.Link(us, them)
	}
	near, far := lab.Cable(us, them)
	near.AddAddress("10.9.0.1/24")
	far.AddAddress("10.9.0.2/25")
	them.Ports[2].SetMTU(9000)
	twin := lab.Node("twin")
	lab.Link(us, twin)
	twin.ID = us.ID
	birdOn(twin, p2p, "")
	them.FRR("", netlab.FRRInterface("eth0", p2p, "0.0.0.7")+netlab.FRRInterface("eth1", p2p, backbone)+" ip ospf dead-interval 9\n"+
		netlab.FRRInterface("eth2", p2p, backbone)+netlab.FRRInterface("eth3", p2p, backbone)+netlab.FRRInterface("eth4", broadcast, backbone)+
		them.FRRRouter(backbone))
	agent := us.Agent(allPorts(p2p) + netlab.Interface("eth4", broadcast))
	for _, text := range []string{
		"10.0.1.2 on eth0: area mismatch: ours 0.0.0.0, theirs 0.0.0.7",
		"10.0.2.2 on eth1: timer mismatch: ours hello 1s dead 4s, theirs hello 1s dead 9s",
		"10.0.3.2 on eth2: MTU mismatch: ours 1500, theirs 9000",
		"10.9.0.2 on eth4: mask mismatch: ours 255.255.255.0, theirs 255.255.255.128",
		"10.0.5.2 on eth5: duplicate router ID: ours is 10.255.0.1, and so is that of 10.0.5.2",
	} {
		awaitOutput(lab, agent, "show neighbors", text)
	}
	awaitOutput(lab, agent, "show interfaces", "eth0 dropped: area ")
	agent.AwaitLog("MTU mismatch: ours 1500, theirs 9000")

	us.Ports[2].SetMTU(9000)
	agent.AwaitFull(2)
	us.Ports[3].SetMTU(1400)
	agent.AwaitLog("MTU mismatch: ours 1400, theirs 1500")
}
