package bench

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"ospfte/agent/pce"
	"ospfte/lab/corpus"
	"ospfte/pcc"
	"ospfte/pcc/pcep"
	"ospfte/qosroute"
	"ospfte/te"
)

// connectToPCE runs both roles in this process, with one session over loopback.
func connectToPCE(b *testing.B, ted *te.TED) *pcc.Client {
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		b.Fatal(err)
	}
	config := pce.Config{Allow: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}, Policy: pce.DefaultPolicy(), SyncTimeout: time.Minute}
	server := pce.New(config, func() []*te.TED { return []*te.TED{ted} }, zerolog.Nop())
	client := pcc.New(pcc.Config{PCEs: make([]pcc.PCE, 1), Timeout: time.Minute, Dial: func(context.Context, pcc.PCE) (net.Conn, error) {
		return net.Dial("tcp4", listener.Addr().String())
	}}, zerolog.Nop())
	var group sync.WaitGroup
	group.Go(func() { server.Serve(b.Context(), listener) })
	group.Go(func() { client.Run(b.Context()) })
	b.Cleanup(group.Wait)
	return client
}

func randomDemands(ted *te.TED, count int) (requests []pcep.Request) {
	random := rand.New(rand.NewPCG(1, 1))
	for id := range pcep.RequestID(count) {
		ends := random.Perm(len(ted.Nodes))
		requests = append(requests, pcep.Request{
			ID: id + 1, Source: ted.Nodes[ends[0]].ID, Destination: ted.Nodes[ends[1]].ID, Bandwidth: te.Bandwidth(1+random.IntN(500)) * te.Mbit,
		})
	}
	return requests
}

// computeSet returns the load of the busiest link.
func computeSet(b *testing.B, client *pcc.Client, objective te.Objective, requests []pcep.Request) float64 {
	set := pcep.Set{Goal: pcep.Goal{Objective: objective, ObjectiveRequired: true, Metrics: []pcep.Metric{{Type: pcep.MetricWorstLoad, Computed: true}}}}
	for _, request := range requests {
		set.Requests = append(set.Requests, request.ID)
	}
	began := time.Now()
	answer, err := client.Compute(b.Context(), pcep.Batch{Sets: []pcep.Set{set}, Requests: requests}, nil)
	if err != nil || !answer.Replies[0].Found {
		b.Fatalf("no paths: %v", err)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(time.Since(began).Seconds(), "s")
	return float64(answer.Sets[0].Metrics[0].Value)
}

// BenchmarkPCE measures one session on the 315-router network.
func BenchmarkPCE(b *testing.B) {
	ted := publicTopology(b, "rf1239_real_hard").ted()
	client := connectToPCE(b, ted)
	for objective := te.MinimumCost; objective.IsKnown(); objective++ {
		b.Run(objective.String(), func(b *testing.B) {
			if objective.IsForSets() {
				b.ReportMetric(100*computeSet(b, client, objective, randomDemands(ted, 1000)), "%-busiest")
				return
			}
			const count, atOnce = 32_000, 64
			var group sync.WaitGroup
			requests, began := randomDemands(ted, count), time.Now()
			for share := range slices.Chunk(requests, count/atOnce) {
				group.Go(func() {
					for _, request := range share {
						request.Objective = objective
						if answer, err := client.Compute(b.Context(), pcep.Batch{Requests: []pcep.Request{request}}, nil); err != nil || !answer.Replies[0].Found {
							b.Errorf("%v: %v", request, err)
						}
					}
				})
			}
			group.Wait()
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(count/time.Since(began).Seconds(), "requests/s")
		})
	}
}

// BenchmarkBusiestLink places Repetita's demands, or the largest that fit in a set, at half their size.
func BenchmarkBusiestLink(b *testing.B) {
	for _, file := range corpus.Files(b, "topologies") {
		name, isDemands := strings.CutSuffix(file.Name, ".0000.demands")
		if !isDemands {
			continue
		}
		var requests []pcep.Request
		for line := range strings.Lines(string(file.Data)) {
			var (
				label string
				r     pcep.Request
			)
			if _, err := fmt.Sscan(line, &label, &r.Source, &r.Destination, &r.Bandwidth); err == nil {
				r.ID, r.Source, r.Destination, r.Bandwidth = pcep.RequestID(len(requests)+1), r.Source+1, r.Destination+1, r.Bandwidth*te.Kbit/2
				requests = append(requests, r)
			}
		}
		slices.SortStableFunc(requests, func(x, y pcep.Request) int { return int(y.Bandwidth/te.Kbit) - int(x.Bandwidth/te.Kbit) })
		requests = requests[:min(len(requests), pce.MaxSetSize)]
		b.Run(name, func(b *testing.B) {
			ted := publicTopology(b, name).ted()
			b.ReportMetric(100*computeSet(b, connectToPCE(b, ted), te.MinimumWorstLoad, requests), "%-MLL")
			b.ReportMetric(100*slices.Max(loadsOfCheapest(ted, requests)), "%-shortest-path")
			b.ReportMetric(100*lowerBound(ted, requests), "%-lower-bound")
		})
	}
}

// loadsOfCheapest puts each demand on its path of least TE metric.
func loadsOfCheapest(ted *te.TED, requests []pcep.Request) []float64 {
	loads := make([]float64, len(ted.Links))
	for _, r := range requests {
		from, _ := ted.Owner(r.Source)
		path, _ := qosroute.Optimise(ted, qosroute.Request{From: from, To: ted.Locate(r.Destination), Objective: te.MinimumCost})
		for _, id := range path.Links {
			loads[id] += float64(r.Bandwidth) / float64(ted.Links[id].Reservable)
		}
	}
	return loads
}

// lowerBound is the dual of the problem with splittable demands: whatever
// weights links have, the busiest is loaded at least as much as the weighted
// mean under the cheapest paths. Multiplicative updates look for good weights.
func lowerBound(ted *te.TED, requests []pcep.Request) (bound float64) {
	links, weights := slices.Clone(ted.Links), slices.Repeat([]float64{1}, len(ted.Links))
	for range 400 {
		var sum, mean float64
		heaviest := slices.Max(weights)
		for id := range links {
			links[id].TEMetric = 1 + te.Metric(weights[id]/heaviest*1e14/float64(links[id].Reservable))
		}
		loads := loadsOfCheapest(te.NewTED(0, ted.Nodes, links, nil), requests)
		busiest := slices.Max(loads)
		for id, load := range loads {
			weight := float64(links[id].TEMetric) * float64(links[id].Reservable)
			sum, mean, weights[id] = sum+weight, mean+weight*load, weights[id]*math.Exp(0.3*load/busiest)
		}
		bound = max(bound, mean/sum)
	}
	return bound
}
