package agent

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"ospfte/agent/api"
	"ospfte/agent/internal/apierror"
	"ospfte/agent/internal/config"
	"ospfte/agent/internal/signaller"
	"ospfte/agent/tunnel"
	"ospfte/pcc"
	"ospfte/pcc/pcep"
	"ospfte/te"
	"ospfte/te/rsvp"
)

// addedTunnels are those that came through the API.
type addedTunnels struct {
	settings map[string]api.TunnelSettings // replaced, never changed
	unread   error                         // why the stored ones are unknown, and so must not be overwritten
}

func (c *controller) loadTunnels() {
	if c.added.unread = errors.New("there is no usable state-dir"); c.identity.directory != nil {
		if c.added.settings, c.added.unread = c.identity.directory.Tunnels(); c.added.unread != nil {
			c.log.Warn().Err(c.added.unread).Msg("starting without the tunnels that were added")
		}
	}
}

// followTunnels gives the head end all tunnels. One of the file goes before an added one of its name.
func (c *controller) followTunnels() {
	wanted := make(map[string]tunnel.Tunnel)
	for name, settings := range c.added.settings {
		if t, err := c.config.ParseTunnel(name, settings); err != nil {
			c.log.Warn().Str("tunnel", name).Err(err).Msg("an added tunnel does not suit the configuration; modify or delete it")
		} else {
			wanted[name] = t
		}
	}
	for _, t := range c.config.Tunnels {
		wanted[t.Name] = t.Tunnel
	}
	_ = c.signaller.Do(func(s *signaller.State) {
		for _, name := range s.Head.Names() {
			if _, kept := wanted[name]; !kept {
				s.Head.Delete(name, time.Now())
			}
		}
		for _, name := range slices.Sorted(maps.Keys(wanted)) {
			s.Head.Set(wanted[name], time.Now())
		}
	})
}

func (c *controller) advertiseReservations() {
	for link, ledger := range c.signaller.Ledgers() {
		var held [te.Priorities]te.Bandwidth
		if c.config.RSVP.FloodReservations {
			held = rsvp.HeldByPriority(ledger, &c.config.RSVP.Head.Admission)
		}
		c.planner.Reserve(link, held)
	}
}

// routeFromPCE answers the head end.
func (a *Agent) routeFromPCE(ctx context.Context, question tunnel.Question) tunnel.Answer {
	result := tunnel.Answer{Ticket: question.Ticket}
	network, settings, err := a.network(ctx, 0)
	if err == nil {
		var answer pcc.Answer
		if _, answer, err = a.askPCE(ctx, network, settings, pcep.Batch{Requests: []pcep.Request{question.Request}}); err == nil {
			result.Route, result.By = answer.Replies[0].Route, answer.PCE.String()
		}
	}
	result.Err, result.FallBack = err, fallsBack(settings, err)
	return result
}

// AddTunnel adds a tunnel, and remembers it in the state directory.
func (a *Agent) AddTunnel(ctx context.Context, name string, settings api.TunnelSettings) (api.Outcome, error) {
	return a.editTunnel(ctx, name, "added", func(old api.TunnelSettings) (api.TunnelSettings, error) {
		if old != nil {
			return nil, apierror.BadRequest(fmt.Errorf("there is a tunnel %q already; modify it, or choose another name", name))
		}
		return overlay(nil, settings), nil
	})
}

// ModifyTunnel changes some settings of a tunnel that was added, make-before-break.
func (a *Agent) ModifyTunnel(ctx context.Context, name string, changes api.TunnelSettings) (api.Outcome, error) {
	return a.editTunnel(ctx, name, "modified", func(old api.TunnelSettings) (api.TunnelSettings, error) {
		return overlay(old, changes), mustExist(name, old)
	})
}

// DeleteTunnel removes a tunnel that was added.
func (a *Agent) DeleteTunnel(ctx context.Context, name string) (api.Outcome, error) {
	return a.editTunnel(ctx, name, "deleted", func(old api.TunnelSettings) (api.TunnelSettings, error) { return nil, mustExist(name, old) })
}

func mustExist(name string, settings api.TunnelSettings) error {
	if settings == nil {
		return &api.Error{Code: api.NotFound, Message: fmt.Sprintf("no tunnel %q was added; see: ospfte show tunnels", name)}
	}
	return nil
}

func overlay(old, changes api.TunnelSettings) api.TunnelSettings {
	merged := make(api.TunnelSettings)
	maps.Copy(merged, old)
	maps.Copy(merged, changes)
	maps.DeleteFunc(merged, func(_ string, values []string) bool { return len(values) == 0 || slices.Contains(values, "") })
	return merged
}

func (a *Agent) editTunnel(ctx context.Context, name, done string, edit func(api.TunnelSettings) (api.TunnelSettings, error)) (api.Outcome, error) {
	var err error
	stopped := a.inController(ctx, func(c *controller) {
		settings, editErr := edit(c.added.settings[name])
		if err = editErr; slices.ContainsFunc(c.config.Tunnels, func(t config.Tunnel) bool { return t.Name == name }) {
			err = apierror.BadRequest(fmt.Errorf("the tunnel %q is in the configuration file; change it there, and reload", name))
		} else if err == nil {
			err = c.storeTunnel(name, settings)
		}
	})
	return api.Outcome{Message: fmt.Sprintf("tunnel %s %s", name, done)}, errors.Join(stopped, err)
}

// storeTunnel deletes, given no settings. Nothing changes unless it has been stored.
func (c *controller) storeTunnel(name string, settings api.TunnelSettings) error {
	all := make(map[string]api.TunnelSettings)
	maps.Copy(all, c.added.settings)
	t, err := c.config.ParseTunnel(name, settings)
	switch all[name] = settings; {
	case settings == nil:
		delete(all, name)
	case err != nil:
		return apierror.BadRequest(err)
	case len(all)+len(c.config.Tunnels) > config.MaxTunnels:
		return apierror.BadRequest(fmt.Errorf("a router starts at most %d tunnels", config.MaxTunnels))
	}
	if err = c.added.unread; err == nil {
		err = c.identity.directory.SaveTunnels(all)
	}
	if err != nil {
		return fmt.Errorf("the change cannot be stored, and so is not made: %w", err)
	}
	c.added.settings = all
	return c.signaller.Do(func(s *signaller.State) {
		if settings == nil {
			s.Head.Delete(name, time.Now())
		} else {
			s.Head.Set(t, time.Now())
		}
	})
}
