package kernel

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sys/unix"
)

// BenchmarkEventBesideAFullTable measures the CPU time that an event costs a FIB with 1,000 routes,
// in the kernel too, while another owner has 500,000 in the same table.
func BenchmarkEventBesideAFullTable(b *testing.B) {
	runIP := func(commands ...string) {
		command := exec.Command("ip", "-batch", "-")
		command.Stdin = strings.NewReader(strings.Join(commands, "\n"))
		if output, err := command.CombinedOutput(); err != nil {
			b.Fatalf("%v: %s", err, output)
		}
	}
	const ourLink, theirLink = 1001, 1002
	runIP("link add ours index 1001 up type veth peer name far0", "link set far0 up", "address add 10.0.1.1/24 dev ours",
		"link add theirs index 1002 up type veth peer name far1", "link set far1 up", "address add 10.0.2.1/24 dev theirs")
	defer runIP("link del ours", "link del theirs")
	if err := addForeignRoutes(500_000, NextHop{Link: theirLink, Gateway: netip.MustParseAddr("10.0.2.2")}); err != nil {
		b.Fatal(err)
	}

	ctx, cancel := context.WithCancel(b.Context())
	fib := NewFIB(testOptions(), zerolog.Nop())
	result := make(chan error)
	go func() { result <- fib.Run(ctx) }()
	update := Update{Groups: []Group{{ID: 1, NextHops: []NextHop{{Link: ourLink, Gateway: netip.MustParseAddr("10.0.1.2")}}}}}
	for second := range byte(4) {
		update.Routes = append(update.Routes, block(second, 250, 1)...)
	}
	fib.Apply(ctx, update)
	awaitResyncAfter := func(before uint64) {
		for status := fib.Status(); status.Resyncs == before || status.Routes != len(update.Routes); status = fib.Status() {
			time.Sleep(10 * time.Millisecond)
		}
	}
	awaitResyncAfter(0)

	for _, event := range []struct {
		name     string
		commands []string
	}{
		{"other link", []string{"link add other type veth peer name far2", "link del other"}},
		{"our link", []string{"link set ours down", "link set ours up"}},
		{"rule", []string{"rule add priority 9 to 99.0.0.0/8 prohibit", "rule del priority 9"}},
		{"foreign route", []string{"route add 21.0.0.0/8 via 10.0.2.2 metric 110", "route del 21.0.0.0/8"}},
		{"our route", []string{"route del 20.0.0.0/24"}},
	} {
		b.Run(event.name, func(b *testing.B) {
			before := processCPUTime()
			for b.Loop() {
				resyncs := fib.Status().Resyncs
				runIP(event.commands...)
				awaitResyncAfter(resyncs)
			}
			b.ReportMetric((processCPUTime()-before).Seconds()*1000/float64(b.N), "CPU-ms/op")
		})
	}
	cancel()
	if err := <-result; err != nil {
		b.Fatal(err)
	}
}

func addForeignRoutes(count int, hop NextHop) error {
	socket, err := openNetlink(unix.NETLINK_ROUTE, nil)
	if err != nil {
		return err
	}
	defer socket.close()

	var refusal error
	requests := routeBatch{socket: socket, onResult: func(_ routeChange, err error) { refusal = cmp.Or(refusal, err) }}
	for i := range count {
		route := routeMessage{
			prefix:   prefix{addr: [4]byte{byte(30 + i>>16), byte(i >> 8), byte(i), 0}, bits: 24},
			table:    MainTable,
			protocol: unix.RTPROT_BGP,
			kind:     unix.RTN_UNICAST,
			metric:   20,
			hops:     []NextHop{hop},
		}
		if err := requests.add(unix.RTM_NEWROUTE, unix.NLM_F_CREATE, &route, routeChange{}); err != nil {
			return err
		}
	}
	err = requests.flush()
	return errors.Join(err, refusal)
}

func processCPUTime() time.Duration {
	var usage unix.Rusage
	_ = unix.Getrusage(unix.RUSAGE_SELF, &usage) // it fails only for bad arguments
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
