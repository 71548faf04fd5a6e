package agent

import (
	"context"
	"errors"
	"maps"
	"net/netip"
	"slices"
	"time"

	"ospfte/agent/api"
	"ospfte/agent/internal/config"
	"ospfte/agent/internal/convert"
	"ospfte/agent/internal/signaller"
	"ospfte/agent/tunnel"
	"ospfte/te"
	"ospfte/te/rsvp"
)

// Tunnels returns those that start at this router.
func (a *Agent) Tunnels(ctx context.Context) ([]api.Tunnel, error) {
	var (
		added    map[string]api.TunnelSettings
		settings *config.Config
	)
	if err := a.inController(ctx, func(c *controller) { added, settings = c.added.settings, c.config }); err != nil {
		return nil, err
	}
	configured := make(map[string]api.TunnelSettings)
	for _, t := range settings.Tunnels {
		configured[t.Name] = t.Settings
	}
	tunnels := []api.Tunnel{}
	err := a.signaller.Do(func(s *signaller.State) {
		for _, name := range slices.Compact(slices.Sorted(slices.Values(slices.AppendSeq(s.Head.Names(), maps.Keys(added))))) {
			status, running := s.Head.Status(name)
			if !running {
				_, why := settings.ParseTunnel(name, added[name])
				status.Name, status.Since = name, a.started
				status.Failures = []tunnel.Attempt{{At: a.started, Err: errors.Join(errors.New("it does not suit the configuration"), why)}}
			}
			shown := showTunnel(status, s.Config.FirstLabel != 0)
			if shown.Origin, shown.Settings = "config", configured[name]; shown.Settings == nil {
				shown.Origin, shown.Settings = "api", added[name]
			}
			if protected := s.Head.Protected(tunnel.Pair{To: status.Request.Destination, Class: status.Class}); protected != te.Unlimited {
				shown.Protected = new(api.BitRate(protected))
			}
			tunnels = append(tunnels, shown)
		}
	})
	return tunnels, err
}

func showRoute(route []te.Hop) []netip.Addr {
	return convert.Each(route, func(hop te.Hop) netip.Addr { return hop.Address.Std() })
}

func showTunnel(t tunnel.Status, mpls bool) api.Tunnel {
	shown := api.Tunnel{
		Name: t.Name, State: "down", To: t.Request.Destination.Std(), Bandwidth: api.BitRate(t.Request.Bandwidth), Reserved: api.BitRate(t.Reserved),
		ClassType: uint8(t.Class), InState: seconds(time.Since(t.Since).Round(time.Millisecond)),
		Route: showRoute(t.InUse.Route), Alternate: t.InUse.Alternate, ComputedBy: t.InUse.By, Backups: convert.Each(t.Backups, showRoute),
		Failures: convert.Each(t.Failures, func(attempt tunnel.Attempt) api.Failure {
			var failure rsvp.Failure
			errors.As(attempt.Err, &failure)
			return api.Failure{Time: attempt.At, Route: showRoute(attempt.Route), Router: convert.Optional(failure.Node), Reason: attempt.Err.Error()}
		}),
	}
	if t.Up {
		shown.State, shown.Forwarding = "up", forwardingOf(t.Record, mpls)
	} else if t.Signalling {
		shown.State = "signalling"
	}
	return shown
}

// forwardingOf looks at the routers between the ends. The last always gets plain packets.
func forwardingOf(record []rsvp.Recorded, mpls bool) string {
	transit := record[:max(len(record)-1, 0)]
	switch plain := func(hop rsvp.Recorded) bool { return hop.Label == rsvp.NoLabel }; {
	case mpls && !slices.ContainsFunc(transit, plain):
		return "mpls"
	case slices.ContainsFunc(transit, func(hop rsvp.Recorded) bool { return !plain(hop) }):
		return "mixed"
	}
	return "rules"
}

// RSVP returns every LSP that touches this router, and what is reserved on each link.
func (a *Agent) RSVP(ctx context.Context) (shown api.RSVP, err error) {
	if err := a.await(ctx); err != nil {
		return shown, err
	}
	names := a.setup.Load().LinkNames
	label := func(l rsvp.Label) uint32 {
		if l == rsvp.NoLabel {
			return 0
		}
		return uint32(l)
	}
	err = a.signaller.Do(func(s *signaller.State) {
		shown = api.RSVP{
			MPLS: s.Config.FirstLabel != 0, Setups: s.Head.Setups, Crankbacks: s.Head.Crankbacks, Dropped: make(map[string]uint64), Links: []api.ReservedLink{},
		}
		shown.LSPs = convert.Each(s.Router.LSPs(), func(e rsvp.Entry) api.LSP {
			return api.LSP{
				Name: e.Name, Head: e.Head.Std(), Tail: e.Tail.Std(), Bandwidth: api.BitRate(e.Claim.Bandwidth), ClassType: uint8(e.Claim.Class),
				Up: e.Reserved, In: names[e.From.Link], Out: names[e.To.Link], InLabel: label(e.InLabel), OutLabel: label(e.OutLabel),
			}
		})
		ledgers := s.Router.Ledgers()
		for _, id := range slices.Sorted(maps.Keys(s.Config.Links)) {
			link := api.ReservedLink{Interface: names[id], Capacity: api.BitRate(s.Config.Links[id].Capacity)}
			for class, reserved := range ledgers[id] {
				link.Reserved[class] = api.BitRate(reserved)
			}
			shown.Links = append(shown.Links, link)
		}
		for cause, count := range s.Router.Dropped {
			shown.Dropped[string(cause)] = count
		}
		if s.KernelError != nil {
			shown.KernelError = s.KernelError.Error()
		}
	})
	return shown, err
}
