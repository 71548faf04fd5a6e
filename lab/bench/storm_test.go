package bench

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"ospfte/lab/netlab"
	"ospfte/ospf/wire"
)

// holdToAFifth puts a process in a control group of its own, with 20 ms of CPU in every 100.
func holdToAFifth(b *testing.B, process *netlab.Process) {
	b.Helper()
	root, file, quota := "/sys/fs/cgroup/cpu", "cpu.cfs_quota_us", "20000"
	if _, err := os.Stat("/sys/fs/cgroup/cgroup.controllers"); err == nil {
		root, file, quota = "/sys/fs/cgroup", "cpu.max", "20000 100000"
	}
	group, err := os.MkdirTemp(root, "ospfte-bench")
	if err != nil {
		b.Fatalf("this benchmark needs root, to make a control group: %v", err)
	}
	b.Cleanup(func() {
		process.Kill()
		_ = os.Remove(group)
	})
	if err := errors.Join(os.WriteFile(filepath.Join(group, file), []byte(quota), 0),
		os.WriteFile(filepath.Join(group, "cgroup.procs"), fmt.Append(nil, process.PID()), 0)); err != nil {
		b.Fatal(err)
	}
}

// BenchmarkStorm has one neighbor flood 200,000 externals and then 1,000,000 more.
func BenchmarkStorm(b *testing.B) {
	signed := wire.Key{ID: 1, Algorithm: wire.HMACSHA256, Secret: "secret"}
	b.Run("plain", func(b *testing.B) { storm(b, wire.Key{}, false) })
	b.Run("authenticated", func(b *testing.B) { storm(b, signed, false) })
	b.Run("fifth-of-a-core", func(b *testing.B) { storm(b, wire.Key{}, true) })
	b.Run("both", func(b *testing.B) { storm(b, signed, true) })
}

func storm(b *testing.B, key wire.Key, starved bool) {
	r, config := newRig(b, 32, key), netlab.Interface("eth*", "point-to-point")
	if key.ID != 0 {
		config += "[[interface.key]]\nid = 1\nalgorithm = 'hmac-sha-256'\nsecret = 'secret'\n"
	}
	agent := r.node.Agent(config)
	if starved {
		holdToAFifth(b, agent.Process)
	}
	r.start(0)
	r.awaitRoutes(r.destinations(0), 0)
	agent.AwaitFull(2)

	var slowestAnswer time.Duration
	flooded := 0
	for _, size := range []int{200_000, 1_000_000} {
		lsas, began := r.grid.Externals(flooded, flooded+size), time.Now()
		flooded += size
		go r.peers[0].Flood(lsas)
		r.Await("the storm to pass", func() error {
			asked := time.Now()
			status, err := agent.API.Status(context.Background())
			slowestAnswer = max(slowestAnswer, time.Since(asked))
			if sender, second := r.peers[0].Observations(), r.peers[1].Observations(); status.KernelRoutes < 1024+flooded ||
				second.Externals < flooded || sender.Unacknowledged > 0 {
				return fmt.Errorf("%+v, %+v, %+v", status, sender, second)
			}
			return err
		})
		b.ReportMetric(time.Since(began).Seconds(), fmt.Sprintf("s/%dk", size/1000))
	}
	r.awaitRoutes(r.destinations(flooded), 0)

	var silence time.Duration
	for _, p := range r.peers {
		seen := p.Observations()
		if silence = max(silence, seen.LongestSilence); seen.Resets > 0 || strings.Contains(agent.Log(), "from=Full") {
			b.Errorf("an adjacency fell: %+v", seen)
		}
	}
	if silence > 1100*time.Millisecond {
		b.Errorf("%v between two Hellos", silence)
	}
	_, peak := agent.Resident()
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(silence.Seconds(), "s-between-Hellos")
	b.ReportMetric(slowestAnswer.Seconds(), "s-slowest-answer")
	b.ReportMetric(float64(peak), "peak-MB")
}
