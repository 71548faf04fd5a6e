package agent

import (
	"context"
	"errors"
	"fmt"
	"time"

	"ospfte/agent/api"
	"ospfte/agent/internal/apierror"
	"ospfte/agent/internal/logging"
	"ospfte/agent/internal/tunnelstore"
	"ospfte/ospf"
)

// Reload reads the configuration file again and applies the difference. If the
// file is invalid, nothing changes.
func (a *Agent) Reload(ctx context.Context) (api.Outcome, error) {
	// The file is read outside the main loop, but only once that is there to take it.
	if err := a.reconfigure(ctx, func(*mainLoop) {}); err != nil {
		return api.Outcome{}, err
	}
	log := a.logs.Logger(logging.Agent)
	refuse := func(err error) (api.Outcome, error) {
		log.Error().Err(err).Msg("reload failed; the running configuration stays")
		return api.Outcome{}, apierror.BadConfig(err, "the running configuration stays")
	}

	if a.options.ConfigFile == "" {
		return refuse(errors.New("the agent was started without a configuration file"))
	}
	fresh, err := a.options.loadConfig()
	if err != nil {
		return refuse(err)
	}
	var (
		message   string
		reloadErr error
	)
	if err := a.reconfigure(ctx, func(l *mainLoop) { message, reloadErr = l.reload(fresh) }); err != nil {
		return api.Outcome{}, err
	}
	if reloadErr != nil {
		return refuse(reloadErr)
	}
	log.Info().Msg(message)
	return api.Outcome{Message: message}, nil
}

// Restart ends Run gracefully (RFC 3623): packets keep flowing until the next
// Agent has caught up. It refuses if that Agent could not take over.
func (a *Agent) Restart(ctx context.Context) (api.Outcome, error) {
	const consequence = "the agent keeps running"
	next, err := a.options.loadConfig()
	if err != nil {
		return api.Outcome{}, apierror.BadConfig(err, consequence)
	}
	var refusal error
	if err := a.reconfigure(ctx, func(l *mainLoop) { refusal = l.planRestart(next) }); err != nil {
		return api.Outcome{}, err
	}
	if refusal != nil {
		return api.Outcome{}, apierror.BadConfig(refusal, consequence)
	}
	return api.Outcome{Message: "restarting"}, nil
}

// Drain advertises the maximum metric (RFC 6987), so that other routers route around
// this one where they can, until Undrain or a restart.
func (a *Agent) Drain(ctx context.Context) (api.Outcome, error) {
	err := a.inLoop(ctx, func(l *mainLoop) { l.setDrained(true) })
	return api.Outcome{Message: "drained: other routers will route around this one where they can"}, err
}

// Undrain undoes Drain, and ends any draining at start.
func (a *Agent) Undrain(ctx context.Context) (api.Outcome, error) {
	err := a.inLoop(ctx, func(l *mainLoop) { l.setDrained(false) })
	return api.Outcome{Message: "undrained: this router takes transit traffic"}, err
}

// ClearNeighbor restarts the adjacencies with a router ID, an address or an
// interface name, or "all".
func (a *Agent) ClearNeighbor(ctx context.Context, which string) (api.Cleared, error) {
	var cleared api.Cleared
	services, err := a.await(ctx)
	if err != nil {
		return cleared, err
	}
	matches := func(n ospf.NeighborStatus) bool {
		return which == "all" || which == n.ID.String() || which == n.Address.String() || which == n.Interface
	}
	err = services.pipeline.Speaker.Do(func(router *ospf.Router, now time.Time) {
		cleared.Neighbors = router.DropNeighbors(matches, "cleared by the operator", now)
	})
	if err == nil && cleared.Neighbors == 0 {
		return cleared, apierror.NotFound("no neighbor matches %q; see: ospfte show neighbors", which)
	}
	return cleared, err
}

// AddTunnel adds a tunnel, and remembers it in the state directory.
func (a *Agent) AddTunnel(ctx context.Context, name string, settings api.TunnelSettings) (api.Outcome, error) {
	err := a.editTunnels(ctx, func(store *tunnelstore.Store) error { return store.Add(name, settings) })
	return api.Outcome{Message: fmt.Sprintf("tunnel %s added", name)}, err
}

// ModifyTunnel changes some settings of a tunnel that was added, make-before-break.
func (a *Agent) ModifyTunnel(ctx context.Context, name string, changes api.TunnelSettings) (api.Outcome, error) {
	err := a.editTunnels(ctx, func(store *tunnelstore.Store) error { return store.Modify(name, changes) })
	return api.Outcome{Message: fmt.Sprintf("tunnel %s modified", name)}, err
}

// DeleteTunnel removes a tunnel that was added.
func (a *Agent) DeleteTunnel(ctx context.Context, name string) (api.Outcome, error) {
	err := a.editTunnels(ctx, func(store *tunnelstore.Store) error { return store.Delete(name) })
	return api.Outcome{Message: fmt.Sprintf("tunnel %s deleted", name)}, err
}

func (a *Agent) editTunnels(ctx context.Context, edit func(*tunnelstore.Store) error) error {
	editErr, err := fromLoop(ctx, a, func(l *mainLoop) error { return edit(l.tunnels) })
	return errors.Join(err, editErr)
}

// Debug turns the debug lines of a subsystem, or of "all", on or off until the agent ends.
func (a *Agent) Debug(ctx context.Context, name string, on bool) (api.Outcome, error) {
	subsystems, err := logging.ParseSubsystems(name)
	if err != nil {
		return api.Outcome{}, apierror.BadRequest(err)
	}
	services, err := a.await(ctx)
	if err != nil {
		return api.Outcome{}, err
	}
	debugging := services.logs.SetDebug(subsystems, on)
	return api.Outcome{Message: fmt.Sprintf("debugging: %v", debugging)}, nil
}

// Ping returns once each of the protocol loops has had a turn. The agent of a VRF has none while
// it waits, and that is no fault: VRFs come and go.
func (a *Agent) Ping(ctx context.Context) error {
	current, err := a.settledPhase(ctx)
	if err != nil {
		return err
	}
	if current.waitsFor != nil {
		if a.initial.VRF != "" {
			return nil
		}
		return current.waitsFor
	}
	if err := a.inLoop(ctx, func(*mainLoop) {}); err != nil {
		return err
	}
	return current.services.pipeline.Ping()
}
