package bench

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

// BenchmarkTunnelRepair deletes parts of the state of 1,000 tunnels at their head end, and times
// until that is back. The times include those of ip and tc.
func BenchmarkTunnelRepair(b *testing.B) {
	const tunnels = 1000
	lab, head, config, _ := fiveRouters(b)
	var sections strings.Builder
	for i := range tunnels {
		fmt.Fprintf(&sections, "[[tunnel]]\nname = 't%d'\nto = '10.255.0.5'\nbandwidth = '5Mbit'\n", i)
		fmt.Fprintf(&sections, "destination = '20.%d.%d.0/24'\n", i/256, i%256)
	}
	head.Reload(config + "queueing = true\n" + sections.String())

	run := func(command string) string {
		words := strings.Fields(command)
		return head.Run(words[0], words[1:]...)
	}
	for _, part := range []struct {
		name, damage, show, word string
		count                    int
	}{
		{"rules", "ip rule flush table 8964", "ip rule", " to 20.", tunnels},
		{"route", "ip route flush table 8964", "ip route show table 8964", "default", 1},
		{"queues", "tc qdisc del dev eth0 root", "tc class show dev eth0", "rate 5Mbit", tunnels},
	} {
		isComplete := func() error {
			if count := strings.Count(run(part.show), part.word); count != part.count {
				return fmt.Errorf("there are %d", count)
			}
			return nil
		}
		lab.Await(part.name, isComplete)
		run(part.damage)
		began := time.Now()
		lab.Await(part.name, isComplete)
		b.ReportMetric(time.Since(began).Seconds()*1e3, "ms-"+part.name)
	}
	b.ReportMetric(0, "ns/op")
}
