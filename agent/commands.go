package agent

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"ospfte/agent/api"
	"ospfte/agent/internal/config"
	"ospfte/agent/internal/signaller"
	"ospfte/ospf"
)

// Reload reads the configuration file again and applies the difference. If the
// file is invalid, nothing changes.
func (a *Agent) Reload(ctx context.Context) (api.Outcome, error) {
	if err := a.await(ctx); err != nil {
		return api.Outcome{}, err
	}
	outcome, err := api.Outcome{}, errors.New("the agent was started without a configuration file")
	if a.options.ConfigFile != "" {
		var fresh *config.Config
		if fresh, err = a.options.load(); err == nil {
			if stopped := a.inController(ctx, func(c *controller) { outcome.Message, err = c.reload(fresh) }); stopped != nil {
				return outcome, stopped
			}
		}
	}
	if err != nil {
		a.log.Error().Err(err).Msg("reload failed; the running configuration stays")
		return outcome, &api.Error{Code: api.BadConfig, Message: err.Error() + "\nthe running configuration stays"}
	}
	a.log.Info().Msg(outcome.Message)
	return outcome, nil
}

func (c *controller) checkSameIdentity(fresh *config.Config) error {
	for key, changed := range map[string]bool{
		"router-id": fresh.RouterID != 0 && fresh.RouterID != c.id,
		"socket":    fresh.Socket != c.config.Socket, "state-dir": fresh.StateDir != c.config.StateDir,
	} {
		if changed {
			return fmt.Errorf("%s cannot change while the agent runs; put it back, or stop and start the agent", key)
		}
	}
	return nil
}

func (c *controller) reload(fresh *config.Config) (string, error) {
	old := c.config
	if err := c.checkSameIdentity(fresh); err != nil {
		return "", err
	}
	if reflect.DeepEqual(old, fresh) {
		return "configuration reloaded: nothing has changed", nil
	}
	if err := c.followWeb(old.Web, fresh.Web); err != nil {
		return "", err
	}
	if err := c.followPCEP(old, fresh); err != nil {
		_ = c.followWeb(fresh.Web, old.Web) // that address was ours a moment ago
		return "", err
	}
	c.config = fresh
	c.logs.set(fresh.Log)
	if !reflect.DeepEqual(old.Redistribute, fresh.Redistribute) || old.DefaultRoute != fresh.DefaultRoute {
		c.watchForeignRoutes()
	}
	c.apply(c.deriveSetup())
	c.followTunnels()
	c.advertiseReservations()
	return strings.Join(append([]string{"configuration reloaded"}, c.setup.Load().Warnings...), "; "), nil
}

// Drain asks other routers to route around us where they can (RFC 6987), until
// Undrain or a restart.
func (a *Agent) Drain(ctx context.Context) (api.Outcome, error) {
	return api.Outcome{Message: "drained: other routers will route around this one where they can"},
		a.inController(ctx, func(c *controller) { c.setDrained(true) })
}

// Undrain undoes Drain, and ends any draining at start.
func (a *Agent) Undrain(ctx context.Context) (api.Outcome, error) {
	return api.Outcome{Message: "undrained: this router takes transit traffic"},
		a.inController(ctx, func(c *controller) { c.setDrained(false) })
}

// ClearNeighbor restarts the adjacencies with a router ID, an address or an
// interface name, or "all".
func (a *Agent) ClearNeighbor(ctx context.Context, which string) (cleared api.Cleared, err error) {
	err = a.inSpeaker(ctx, func(router *ospf.Router, now time.Time) {
		cleared.Neighbors = router.DropNeighbors(func(n ospf.NeighborStatus) bool {
			return slices.Contains([]string{"all", n.ID.String(), n.Address.String(), n.Interface}, which)
		}, "cleared by the operator", now)
	})
	if err == nil && cleared.Neighbors == 0 {
		err = &api.Error{Code: api.NotFound, Message: fmt.Sprintf("no neighbor matches %q; see: ospfte show neighbors", which)}
	}
	return cleared, err
}

// Ping returns once each of the protocol loops has had a turn.
func (a *Agent) Ping(ctx context.Context) error {
	if err := a.inController(ctx, func(*controller) {}); err != nil {
		return err
	}
	return errors.Join(a.speaker.Do(func(*ospf.Router, time.Time) {}), a.signaller.Do(func(*signaller.State) {}))
}

func (a *Agent) inSpeaker(ctx context.Context, call func(*ospf.Router, time.Time)) error {
	if err := a.await(ctx); err != nil {
		return err
	}
	return a.speaker.Do(call)
}
