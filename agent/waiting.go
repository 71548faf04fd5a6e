package agent

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"ospfte/agent/internal/config"
	"ospfte/agent/internal/effective"
	"ospfte/agent/internal/tenancy"
	"ospfte/kernel"
)

// This file has what the main loop does before it routes.

// placeRetryInterval is the time between attempts to take tables or labels that another agent has.
const placeRetryInterval = time.Second

// prepare waits for the VRF and a router ID, and takes the agent's place among the others. Meanwhile
// it serves calls, and tells waiting whatever is missing.
//
// An agent that cannot have its place at once refuses to start. If it has waited for its VRF, it waits
// for that too: no operator is watching, and the agent of a VRF that had the table may still be leaving.
func (l *mainLoop) prepare(ctx context.Context, calls <-chan func(*mainLoop), waiting func(missing error)) error {
	var links []kernel.Link
	select {
	case links = <-l.linkEvents:
	case <-ctx.Done():
	}

	var reported string
	for ctx.Err() == nil {
		var retryDue <-chan time.Time
		device, missing := l.examineLinks(links)
		if missing == nil {
			refusal := l.takePlace(device)
			if refusal == nil || !l.hasWaited || l.config.VRF == "" {
				return refusal
			}
			missing = fmt.Errorf("waiting to start in VRF %s: %w", l.config.VRF, refusal)
			retryDue = time.After(placeRetryInterval)
		}

		l.hasWaited = true
		if missing.Error() != reported {
			reported = missing.Error()
			l.log.Warn().Msg(reported)
			waiting(missing)
		}
		select {
		case links = <-l.linkEvents:
		case call := <-calls:
			call(l)
		case <-retryDue:
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

// examineLinks finds the VRF's device and a router ID, or says which is missing.
func (l *mainLoop) examineLinks(links []kernel.Link) (tenancy.Device, error) {
	l.links, l.otherLinks = effective.SplitByVRF(links, l.config.VRF)
	device, missing := tenancy.FindDevice(l.config.VRF, links)
	if missing != nil {
		return device, missing
	}
	return device, l.chooseRouterID()
}

// chooseRouterID takes the configured router ID, the remembered one, or an address.
func (l *mainLoop) chooseRouterID() error {
	l.routerID = cmp.Or(l.config.RouterID, l.identity.RouterID())
	if l.routerID != 0 {
		return nil
	}
	l.routerID = effective.RouterID(l.links)
	if l.routerID == 0 {
		return errNoRouterID
	}
	l.identity.RememberRouterID(l.routerID)
	return nil
}

// takePlace takes a slot, unless an earlier attempt has, and reserves the tables and labels.
func (l *mainLoop) takePlace(device tenancy.Device) error {
	if l.tenancy == nil {
		begun, err := tenancy.Begin(l.config.VRF, device, l.log)
		if err != nil {
			return err
		}
		l.tenancy = begun
	}
	l.tenancy.Device = device
	placed, err := l.tenancy.Place(l.config)
	if err != nil {
		return err
	}
	l.config = placed
	return nil
}

// reloadWhileWaiting replaces the configuration that the agent will start with.
func (l *mainLoop) reloadWhileWaiting(file *config.Config) (outcome string, err error) {
	if err := l.checkFixedKeys(file); err != nil {
		return "", err
	}
	l.config = file
	l.services.logs.Configure(file.Log)
	return "configuration reloaded; the agent was waiting, and will start with it", nil
}

// restartWhileWaiting ends the main loop. There is nothing to hand over to the next run.
func (l *mainLoop) restartWhileWaiting(file *config.Config) error {
	if err := l.checkFixedKeys(file); err != nil {
		return err
	}
	l.restartsUnstarted = true
	l.tasks.Interrupt()
	return nil
}
