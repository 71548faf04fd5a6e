package netlab

import (
	"fmt"
	"os/exec"
	"path/filepath"
)

// BIRDPrograms is where Debian keeps bird and birdc.
const BIRDPrograms = "/usr/sbin"

// BIRD is BIRD 2 in a node.
type BIRD struct {
	*Process
	*Node
}

// BIRD starts it with the node's ID, OSPF routes exported to the kernel, and a
// configuration for the rest.
func (n *Node) BIRD(config string) *BIRD {
	n.lab.Helper()
	return n.BareBIRD(`protocol device { scan time 1; }
protocol kernel {
	merge paths on;
	ipv4 { export where source ~ [RTS_OSPF, RTS_OSPF_IA, RTS_OSPF_EXT1, RTS_OSPF_EXT2]; };
}
` + config)
}

// BareBIRD starts it with the node's ID, and no protocol but those of a configuration.
func (n *Node) BareBIRD(config string) *BIRD {
	n.lab.Helper()
	file := n.WriteFile("bird.conf", fmt.Sprintf("log stderr all;\nrouter id %v;\n%s", n.ID, config))
	b := &BIRD{Node: n}
	b.Process = n.Start(filepath.Join(BIRDPrograms, "bird"), "-f", "-c", file, "-s", b.socket())
	n.lab.Await("BIRD on "+n.Name, func() error {
		_, err := b.Command("show status")
		return err
	})
	return b
}

func (b *BIRD) socket() string { return filepath.Join(b.Dir, "bird.ctl") }

// Command runs a command of birdc.
func (b *BIRD) Command(command string) (string, error) {
	output, err := exec.Command(filepath.Join(BIRDPrograms, "birdc"), "-s", b.socket(), command).CombinedOutput()
	return string(output), err
}

// BIRDInterface returns an interface statement with fast timers and more options.
func BIRDInterface(name, network, more string) string {
	return fmt.Sprintf("interface %q { %shello 1; dead 4; wait 4; retransmit 2; %s };\n",
		name, unlessEmpty("type %s; ", network), more)
}

// BIRDLoopback is the statement that advertises a node's ID.
const BIRDLoopback = "interface \"lo\" { stub; };\n"
