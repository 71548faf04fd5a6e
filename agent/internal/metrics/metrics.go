// Package metrics writes an agent's state in the text format of Prometheus.
package metrics

import (
	"context"
	"errors"
	"io"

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
	SR(context.Context, api.SRFilter) (api.SR, error)
}

// Write writes all metrics or, if any query fails, none.
func Write(ctx context.Context, source Source, out io.Writer) error {
	s := make(set)
	wholeSR := func(ctx context.Context) (api.SR, error) { return source.SR(ctx, api.SRFilter{}) }
	err := errors.Join(
		gather(ctx, source.Status, s.addStatus),
		gather(ctx, source.Interfaces, s.addInterfaces),
		gather(ctx, source.Neighbors, s.addNeighbors),
		gather(ctx, source.PCEP, s.addSessions),
		gather(ctx, source.Tunnels, s.addTunnels),
		gather(ctx, source.RSVP, s.addRSVP),
		gather(ctx, wholeSR, s.addSR),
	)
	if err != nil {
		return err
	}
	return s.write(out)
}

func gather[T any](ctx context.Context, query func(context.Context) (T, error), take func(T)) error {
	value, err := query(ctx)
	if err == nil {
		take(value)
	}
	return err
}

func (s set) addStatus(status api.Status) {
	s.family("uptime_seconds", "Since the agent started.").add(float64(status.Uptime))
	s.family("drained", "Whether it asks for no transit traffic.").addBool(status.Drained)
	s.family("restarting", "Whether a graceful restart is under way.").addBool(status.Restarting)
	s.family("duplicate_router_id", "Whether another router has our router ID.").addBool(status.DuplicateRouterID != "")
	s.family("router_id_conflicts_total", "Times that a router with our ID has superseded an LSA of ours.").
		add(float64(status.RouterIDConflicts))
	s.family("lsas", "LSAs in the database.").add(float64(status.LSAs))
	s.family("external_lsas", "External LSAs in the database.").add(float64(status.Externals))
	s.family("database_bytes", "The size of the LSAs.").add(float64(status.DatabaseBytes))
	s.family("overflowing", "Whether the database is in overflow.").addBool(status.Overflowing)
	s.family("spf_runs_total", "Runs of SPF.").add(float64(status.SPFRuns))
	s.family("ted_builds_total", "Times that the TED was built anew.").add(float64(status.TEDBuilds))
	s.family("retransmissions_total", "LSAs retransmitted.").add(float64(status.Retransmissions))
	s.family("waiting_adjacencies", "Adjacencies that wait for their turn to form.").
		add(float64(status.WaitingAdjacencies))
	s.family("kernel_routes", "Routes installed.").add(float64(status.KernelRoutes))
	s.family("kernel_nexthop_groups", "Nexthop groups that the routes share.").add(float64(status.NexthopGroups))
	s.family("kernel_failed_routes", "Routes that the kernel has refused.").add(float64(status.KernelFailed))
	s.family("kernel_resyncs_total", "Times that the kernel was read and repaired.").add(float64(status.KernelResyncs))
}

func (s set) addInterfaces(interfaces []api.Interface) {
	full := s.family("full_neighbors", "Neighbors in state Full.")
	received := s.family("packets_received_total", "OSPF packets received.")
	sent := s.family("packets_sent_total", "OSPF packets sent.")
	dropped := s.family("packets_dropped_total", "OSPF packets and LSAs dropped.")
	for _, i := range interfaces {
		name := label("interface", i.Name)
		full.add(float64(i.FullNeighbors), name)
		for kind, count := range i.Received {
			received.add(float64(count), name, label("type", kind))
		}
		for kind, count := range i.Sent {
			sent.add(float64(count), name, label("type", kind))
		}
		for cause, count := range i.Dropped {
			dropped.add(float64(count), name, label("cause", cause))
		}
	}
}

func (s set) addNeighbors(neighbors []api.Neighbor) {
	up := s.family("neighbor_up", "Whether the neighbor is Full, or rightly 2-Way.")
	unacknowledged := s.family("neighbor_unacknowledged_lsas", "LSAs that it has yet to acknowledge.")
	gap := s.family("neighbor_gap_seconds", "The flooding gap.")
	for _, n := range neighbors {
		labels := []string{
			label("interface", n.Interface),
			label("neighbor", n.RouterID.String()),
			label("address", n.Address.String()),
		}
		// Two DROthers stay 2-Way. One that waits for its turn to form an adjacency should not.
		staysTwoWay := n.State == "2-Way" && n.Turn == 0
		up.addBool(n.State == "Full" || staysTwoWay, labels...)
		unacknowledged.add(float64(n.Unacknowledged), labels...)
		gap.add(float64(n.Gap), labels...)
	}
}

func (s set) addSessions(sessions []api.PCEPSession) {
	up := s.family("pcep_sessions_up", "PCEP sessions that are up.")
	requests := s.family("pcep_requests_total", "Path requests.")
	noPaths := s.family("pcep_no_paths_total", "Requests that had no path.")
	failures := s.family("pcep_errors_total", "PCEP errors.")
	for _, session := range sessions {
		labels := []string{label("role", session.Role), label("peer", session.Peer.Addr().String())}
		up.addBool(session.State == "up", labels...)
		requests.add(float64(session.Requests), labels...)
		noPaths.add(float64(session.NoPaths), labels...)
		failures.add(float64(session.Errors), labels...)
	}
}

func (s set) addTunnels(tunnels []api.Tunnel) {
	up := s.family("tunnel_up", "Whether the tunnel carries traffic.")
	reserved := s.family("tunnel_reserved_bytes_per_second", "What it has reserved.")
	for _, t := range tunnels {
		name := label("tunnel", t.Name)
		up.addBool(t.State == "up", name)
		reserved.add(bytesPerSecond(t.Reserved), name)
	}
}

func (s set) addRSVP(rsvp api.RSVP) {
	s.family("lsps", "LSPs that start at, cross or end at this router.").add(float64(len(rsvp.LSPs)))
	s.family("tunnel_setups_total", "Attempts to set a tunnel up.").add(float64(rsvp.Setups))
	s.family("tunnel_crankbacks_total", "Attempts that were refused.").add(float64(rsvp.Crankbacks))

	dropped := s.family("rsvp_dropped_total", "RSVP messages dropped.")
	for cause, count := range rsvp.Dropped {
		dropped.add(float64(count), label("cause", cause))
	}

	capacity := s.family("link_capacity_bytes_per_second", "What tunnels may reserve.")
	reserved := s.family("link_reserved_bytes_per_second", "What tunnels have reserved.")
	for _, link := range rsvp.Links {
		name := label("interface", link.Interface)
		capacity.add(bytesPerSecond(link.Capacity), name)
		for _, ofClassType := range link.Reserved {
			reserved.add(bytesPerSecond(ofClassType), name)
		}
	}
}

func (s set) addSR(sr api.SR) {
	totals := sr.Totals
	s.family("protected_routes", "IGP routes with a backup, or with next hops on several links.").
		add(float64(totals.ProtectedRoutes))
	s.family("unprotected_routes", "IGP routes that wait for SPF if their link fails.").
		add(float64(totals.UnprotectedRoutes))
	s.family("sr_malformed_lsas_total", "LSAs in which a TLV of segment routing was ignored.").
		add(float64(totals.Malformed))
	if sr.State == api.SROff {
		return
	}
	s.family("sr_up", "Whether the kernel forwards by SIDs.").addBool(sr.State == api.SROn)
	s.family("sr_problems", "Problems that show sr lists.").add(float64(len(sr.Problems)))
	s.family("sr_label_routes", "Label routes of prefix SIDs and Adj-SIDs.").add(float64(totals.LabelRoutes))
	s.family("sr_idle_sids", "SIDs without a label route.").add(float64(totals.IdleSIDs))
	s.family("sr_conflicts", "Advertised prefix SIDs that are not in effect.").add(float64(totals.Conflicts))
}

// bytesPerSecond converts to the base unit of Prometheus.
func bytesPerSecond(rate api.BitRate) float64 { return float64(rate / 8) }
