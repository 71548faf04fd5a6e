package agent

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"reflect"
	"sync/atomic"

	"ospfte/agent/internal/config"
	"ospfte/agent/pce"
	"ospfte/kernel"
	"ospfte/ospf/inet"
	"ospfte/pcc"
	"ospfte/te"
)

// pcepServices are the agent's two PCEP roles. Only the controller ends them.
type pcepServices struct {
	client               atomic.Pointer[pcc.Client]
	server               atomic.Pointer[pce.Server] // nil if the PCE is off
	endClient, endServer func()
}

// followPCEP restarts each role whose settings have changed. If the PCE cannot
// listen, both stay as they were. At the start, old is nil.
func (c *controller) followPCEP(old, fresh *config.Config) error {
	if old == nil || !reflect.DeepEqual(old.PCE, fresh.PCE) {
		if err := c.restartPCE(fresh.PCE); err != nil {
			if old != nil {
				_ = c.restartPCE(old.PCE) // that address was ours a moment ago
			}
			return err
		}
	}
	if old == nil || !reflect.DeepEqual(old.PCC, fresh.PCC) {
		c.restartPCC(fresh.PCC)
	}
	return nil
}

func (c *controller) restartPCE(settings config.PCE) error {
	if c.pcep.server.Swap(nil) != nil {
		c.pcep.endServer()
	}
	if !settings.Listen.IsValid() {
		return nil
	}
	listener, err := kernel.ListenTCP(c.tasks.alive, settings.Listen)
	if err != nil {
		return fmt.Errorf("pce.listen: %w", err)
	}
	server := pce.New(pce.Config{
		Allow: settings.Allow, DefaultObjective: settings.DefaultObjective, Keepalive: settings.Keepalive, DeadTimer: settings.DeadTimer,
	}, func() []*te.TED { return c.view.Load().TEDs() }, c.log)
	c.pcep.server.Store(server)
	c.pcep.endServer = c.tasks.startLoop(func(ctx context.Context) { server.Serve(ctx, listener) })
	return nil
}

func (c *controller) restartPCC(settings config.PCC) {
	client := pcc.New(pcc.Config{
		PCEs: settings.PCEs, Keepalive: settings.Keepalive, DeadTimer: settings.DeadTimer, Timeout: settings.Timeout,
		Dial: func(ctx context.Context, address netip.AddrPort) (net.Conn, error) {
			// A session from the router ID survives the loss of any one link.
			source := settings.Source
			if source == 0 && c.setup.Load().IDIsOurs && !address.Addr().IsLoopback() {
				source = inet.Addr(c.id)
			}
			dialer := net.Dialer{LocalAddr: net.TCPAddrFromAddrPort(netip.AddrPortFrom(source.Std(), 0))}
			return dialer.DialContext(ctx, "tcp4", address.String())
		},
	}, c.log)
	if c.pcep.client.Swap(client) != nil {
		c.pcep.endClient()
	}
	c.pcep.endClient = c.tasks.startLoop(client.Run)
}
