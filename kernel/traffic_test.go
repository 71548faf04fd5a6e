package kernel

import (
	"fmt"
	"net"
	"testing"

	"golang.org/x/net/ipv4"
)

// sendWithDSCP sends a datagram of 100 bytes on the wire.
func sendWithDSCP(t *testing.T, destination string, dscp Class) {
	t.Helper()
	const ethernetIPAndUDP = 14 + 20 + 8
	conn, err := net.Dial("udp4", destination+":9")
	must(t, err)
	must(t, ipv4.NewConn(conn).SetTOS(int(dscp.tos())))
	_, err = conn.Write(make([]byte, 100-ethernetIPAndUDP))
	must(t, err)
	must(t, conn.Close())
}

func TestAllClassesAreSteeredAndMeteredOnManyLinks(t *testing.T) {
	for name, method := range map[string]selectionMethod{"as the kernel can": methodUnknown, "by marks": selectByMark} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.ip("neighbor add 10.0.1.2 dev near0 lladdr 02:00:00:00:00:01")
			r.ip("neighbor add 10.0.2.2 dev near1 lladdr 02:00:00:00:00:02")
			groups := []Group{{ID: 1, NextHops: r.hops[:1]}}
			for class := Class(1); class <= maxClass; class++ {
				r.options.Classes = append(r.options.Classes, class)
				groups = append(groups, Group{ID: 1, Class: class, NextHops: r.hops[1:]})
			}
			for link := range LinkIndex(5000) {
				r.options.Metered = append(r.options.Metered, r.hops[0].Link+link)
			}
			r.startWith(func(fib *FIB) { fib.steering.method = method })
			r.apply(groups, map[string]GroupID{"20.0.0.0/8": 1})
			wantClassRules(t, 2*int(maxClass))
			await(t, func() error {
				if status := r.fib.Status(); status.Routes != len(groups) || status.Unsteered || status.LastError != "" {
					return fmt.Errorf("the status is %+v", status)
				}
				return nil
			})

			sendWithDSCP(t, "20.0.0.1", Plain)
			sendWithDSCP(t, "20.0.0.1", 1)
			sendWithDSCP(t, "20.0.0.1", maxClass)
			traffic, err := ReadTraffic()
			must(t, err)
			plain, classes := traffic[r.hops[0].Link], traffic[r.hops[1].Link]
			wantEqual(t, []uint64{plain.Offered, plain.Classes, classes.Offered, classes.Classes}, []uint64{100, 0, 200, 200})
		})
	}
}
