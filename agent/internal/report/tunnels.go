package report

import (
	"errors"
	"maps"
	"net/netip"
	"slices"
	"time"

	"ospfte/agent/api"
	"ospfte/agent/internal/convert"
	"ospfte/agent/internal/signaller"
	"ospfte/agent/internal/tunnelstore"
	"ospfte/agent/tunnel"
	"ospfte/te"
	"ospfte/te/rsvp"
)

// Tunnels returns the tunnels that start at this router, by name.
func (r Reporter) Tunnels(list tunnelstore.List) ([]api.Tunnel, error) {
	configured := make(map[string]api.TunnelSettings)
	for _, t := range list.Config.Tunnels {
		configured[t.Name] = t.Settings
	}
	tunnels := []api.Tunnel{}
	err := r.Pipeline.Signaller.Do(func(s *signaller.State) {
		names := slices.AppendSeq(s.Head.Names(), maps.Keys(list.Added))
		slices.Sort(names)
		for _, name := range slices.Compact(names) {
			status, running := s.Head.Status(name)
			if !running {
				status = r.unusableTunnel(name, list)
			}
			shown := oneTunnel(status, usesMPLS(s))
			if settings := configured[name]; settings != nil {
				shown.Origin = "config"
				shown.Settings = settings
			} else {
				shown.Origin = "api"
				shown.Settings = list.Added[name]
			}
			shown.Protected = protectedBandwidth(s.Head, status)
			tunnels = append(tunnels, shown)
		}
	})
	return tunnels, err
}

func usesMPLS(s *signaller.State) bool { return s.Config.FirstLabel != 0 }

// unusableTunnel makes up the status of a stored tunnel that the head end was not
// given, because the configuration has changed under it.
func (r Reporter) unusableTunnel(name string, list tunnelstore.List) tunnel.Status {
	_, why := list.Config.ParseTunnel(name, list.Added[name])
	failure := errors.Join(errors.New("it does not suit the configuration"), why)

	var status tunnel.Status
	status.Name = name
	status.Since = r.Started
	status.Failures = []tunnel.Attempt{{At: r.Started, Err: failure}}
	return status
}

// protectedBandwidth returns nil if the tunnel's destination and class type have no limit.
func protectedBandwidth(head *tunnel.Head, t tunnel.Status) *api.BitRate {
	protected := head.Protected(tunnel.Pair{To: t.Request.Destination, Class: t.Class})
	if protected == te.Unlimited {
		return nil
	}
	return new(api.BitRate(protected))
}

func oneTunnel(t tunnel.Status, mpls bool) api.Tunnel {
	shown := api.Tunnel{
		Name:       t.Name,
		To:         t.Request.Destination.Std(),
		Bandwidth:  api.BitRate(t.Request.Bandwidth),
		Reserved:   api.BitRate(t.Reserved),
		ClassType:  uint8(t.Class),
		InState:    seconds(time.Since(t.Since).Round(time.Millisecond)),
		Route:      hopAddresses(t.InUse.Route),
		Alternate:  t.InUse.Alternate,
		ComputedBy: t.InUse.By,
		Backups:    convert.Each(t.Backups, hopAddresses),
		Failures:   convert.Each(t.Failures, failedAttempt),
	}
	switch {
	case t.Up:
		shown.State = "up"
		shown.Forwarding = forwardingMethod(t.Record, mpls)
	case t.Signalling:
		shown.State = "signalling"
	default:
		shown.State = "down"
	}
	return shown
}

func hopAddresses(route []te.Hop) []netip.Addr {
	return convert.Each(route, func(hop te.Hop) netip.Addr { return hop.Address.Std() })
}

func failedAttempt(attempt tunnel.Attempt) api.Failure {
	pathErr, _ := errors.AsType[rsvp.Failure](attempt.Err) // zero unless a router has reported it
	return api.Failure{
		Time:   attempt.At,
		Route:  hopAddresses(attempt.Route),
		Router: convert.Optional(pathErr.Node),
		Reason: attempt.Err.Error(),
	}
}

// forwardingMethod says whether a tunnel's packets go by labels or by policy rules. It
// looks at the head end and the transit routers, since the tail always gets IP packets.
func forwardingMethod(record []rsvp.Recorded, headUsesMPLS bool) string {
	transit := record[:max(len(record)-1, 0)]
	labelled := 0
	for _, hop := range transit {
		if hop.Label != rsvp.NoLabel {
			labelled++
		}
	}
	switch {
	case headUsesMPLS && labelled == len(transit):
		return "mpls"
	case labelled > 0:
		return "mixed"
	default:
		return "rules"
	}
}
