// Package metrics writes an agent's state in the text format of Prometheus.
package metrics

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"ospfte/agent/api"
)

// Source is an agent.
type Source interface {
	Status(context.Context) (api.Status, error)
	Interfaces(context.Context) ([]api.Interface, error)
	Neighbors(context.Context) ([]api.Neighbor, error)
	PCEP(context.Context) ([]api.PCEPSession, error)
	Tunnels(context.Context) ([]api.Tunnel, error)
	RSVP(context.Context) (api.RSVP, error)
}

type family struct {
	help    string
	samples map[string]float64 // by their labels
}

// families gathers samples, since the format wants those of one name together.
type families map[string]*family

var labelEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

// labels takes names and values in turn.
func labels(pairs ...string) string {
	var parts []string
	for pair := range slices.Chunk(pairs, 2) {
		parts = append(parts, pair[0]+`="`+labelEscapes.Replace(strings.ToValidUTF8(pair[1], "?"))+`"`)
	}
	return strings.Join(parts, ",")
}

// add makes a counter of a name that ends in "_total", and else a gauge.
func add[T ~int | ~uint64 | ~float64](f families, name, help, labels string, value T) {
	if f[name] == nil {
		f[name] = &family{help, make(map[string]float64)}
	}
	f[name].samples[labels] += float64(value)
}

func one(is bool) int {
	if is {
		return 1
	}
	return 0
}

// Write writes nothing unless it could read all.
func Write(ctx context.Context, source Source, out io.Writer) error {
	f := make(families)
	if err := errors.Join(gather(ctx, source.Status, f.status), gather(ctx, source.Interfaces, f.interfaces), gather(ctx, source.Neighbors, f.neighbors),
		gather(ctx, source.PCEP, f.sessions), gather(ctx, source.Tunnels, f.tunnels), gather(ctx, source.RSVP, f.rsvp)); err != nil {
		return err
	}
	buffered := bufio.NewWriter(out)
	for _, name := range slices.Sorted(maps.Keys(f)) {
		kind := map[bool]string{true: "counter", false: "gauge"}[strings.HasSuffix(name, "_total")]
		_, _ = fmt.Fprintf(buffered, "# HELP ospfte_%s %s\n# TYPE ospfte_%s %s\n", name, f[name].help, name, kind)
		for _, labels := range slices.Sorted(maps.Keys(f[name].samples)) {
			value := strconv.FormatFloat(f[name].samples[labels], 'f', -1, 64)
			if labels != "" {
				labels = "{" + labels + "}"
			}
			_, _ = fmt.Fprintf(buffered, "ospfte_%s%s %s\n", name, labels, value)
		}
	}
	return buffered.Flush()
}

func gather[T any](ctx context.Context, get func(context.Context) (T, error), take func(T)) error {
	value, err := get(ctx)
	take(value)
	return err
}

func (f families) status(s api.Status) {
	add(f, "uptime_seconds", "Since the agent started.", "", s.Uptime)
	add(f, "drained", "Whether it asks for no transit traffic.", "", one(s.Drained))
	add(f, "restarting", "Whether a graceful restart is under way.", "", one(s.Restarting))
	add(f, "lsas", "LSAs in the database.", "", s.LSAs)
	add(f, "external_lsas", "External LSAs in the database.", "", s.Externals)
	add(f, "database_bytes", "The size of the LSAs.", "", s.DatabaseBytes)
	add(f, "overflowing", "Whether the database is in overflow.", "", one(s.Overflowing))
	add(f, "spf_runs_total", "Runs of SPF.", "", s.SPFRuns)
	add(f, "ted_builds_total", "Times that the TED was built anew.", "", s.TEDBuilds)
	add(f, "retransmissions_total", "LSAs retransmitted.", "", s.Retransmissions)
	add(f, "waiting_adjacencies", "Adjacencies that wait for their turn to form.", "", s.WaitingAdjacencies)
	add(f, "kernel_routes", "Routes installed.", "", s.KernelRoutes)
	add(f, "kernel_nexthop_groups", "Nexthop groups that the routes share.", "", s.NexthopGroups)
	add(f, "kernel_failed_routes", "Routes that the kernel has refused.", "", s.KernelFailed)
	add(f, "kernel_resyncs_total", "Times that the kernel was read and repaired.", "", s.KernelResyncs)
}

func (f families) interfaces(all []api.Interface) {
	for _, i := range all {
		add(f, "full_neighbors", "Neighbors in state Full.", labels("interface", i.Name), i.FullNeighbors)
		for kind, count := range i.Received {
			add(f, "packets_received_total", "OSPF packets received.", labels("interface", i.Name, "type", kind), count)
		}
		for kind, count := range i.Sent {
			add(f, "packets_sent_total", "OSPF packets sent.", labels("interface", i.Name, "type", kind), count)
		}
		for cause, count := range i.Dropped {
			add(f, "packets_dropped_total", "OSPF packets and LSAs dropped.", labels("interface", i.Name, "cause", cause), count)
		}
	}
}

func (f families) neighbors(all []api.Neighbor) {
	for _, n := range all {
		which := labels("interface", n.Interface, "neighbor", n.RouterID.String(), "address", n.Address.String())
		add(f, "neighbor_up", "Whether the neighbor is Full, or rightly 2-Way.", which, one(n.State == "Full" || n.State == "2-Way" && n.Turn == 0))
		add(f, "neighbor_unacknowledged_lsas", "LSAs that it has yet to acknowledge.", which, n.Unacknowledged)
		add(f, "neighbor_gap_seconds", "The flooding gap.", which, n.Gap)
	}
}

func (f families) sessions(all []api.PCEPSession) {
	for _, s := range all {
		which := labels("role", s.Role, "peer", s.Peer.Addr().String())
		add(f, "pcep_sessions_up", "PCEP sessions that are up.", which, one(s.State == "up"))
		add(f, "pcep_requests_total", "Path requests.", which, s.Requests)
		add(f, "pcep_no_paths_total", "Requests that had no path.", which, s.NoPaths)
		add(f, "pcep_errors_total", "PCEP errors.", which, s.Errors)
	}
}

func (f families) tunnels(all []api.Tunnel) {
	for _, t := range all {
		add(f, "tunnel_up", "Whether the tunnel carries traffic.", labels("tunnel", t.Name), one(t.State == "up"))
		add(f, "tunnel_reserved_bytes_per_second", "What it has reserved.", labels("tunnel", t.Name), t.Reserved/8)
	}
}

func (f families) rsvp(r api.RSVP) {
	add(f, "lsps", "LSPs that start at, cross or end at this router.", "", len(r.LSPs))
	add(f, "tunnel_setups_total", "Attempts to set a tunnel up.", "", r.Setups)
	add(f, "tunnel_crankbacks_total", "Attempts that were refused.", "", r.Crankbacks)
	for cause, count := range r.Dropped {
		add(f, "rsvp_dropped_total", "RSVP messages dropped.", labels("cause", cause), count)
	}
	for _, link := range r.Links {
		add(f, "link_capacity_bytes_per_second", "What tunnels may reserve.", labels("interface", link.Interface), link.Capacity/8)
		for _, reserved := range link.Reserved {
			add(f, "link_reserved_bytes_per_second", "What tunnels have reserved.", labels("interface", link.Interface), reserved/8)
		}
	}
}
