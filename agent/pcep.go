package agent

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/netip"
	"reflect"
	"slices"
	"sync/atomic"

	"ospfte/agent/internal/config"
	"ospfte/agent/internal/convert"
	"ospfte/agent/pce"
	"ospfte/agent/plan"
	"ospfte/kernel"
	"ospfte/ospf/inet"
	"ospfte/pcc"
	"ospfte/pcc/pcep"
	"ospfte/te"
)

const maxDiscoveredPCEs = 8

// pcepServices are the agent's two PCEP roles. Only the controller ends them.
type pcepServices struct {
	client               atomic.Pointer[pcc.Client]
	server               atomic.Pointer[pce.Server] // nil if the PCE is off
	endClient, endServer func()
	searched             *plan.View // for PCEs to discover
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

func secured(settings *config.TLS) *tls.Config {
	secure, _ := settings.Config() // the configuration is valid
	return secure
}

func (c *controller) restartPCE(settings config.PCE) error {
	if c.pcep.server.Swap(nil) != nil {
		c.pcep.endServer()
	}
	if !settings.Listen.IsValid() {
		return nil
	}
	var (
		keys    []kernel.SegmentKey
		clients []pce.Client
	)
	everyone := config.Client{Addresses: netip.PrefixFrom(netip.IPv4Unspecified(), 0), Policy: settings.Policy, MD5Secret: settings.MD5Secret}
	for _, client := range append([]config.Client{everyone}, settings.Clients...) {
		if clients = append(clients, pce.Client{Addresses: client.Addresses, Policy: client.Policy, Signed: client.MD5Secret != ""}); client.MD5Secret != "" {
			keys = append(keys, kernel.SegmentKey{Peers: client.Addresses, Secret: []byte(client.MD5Secret)})
		}
	}
	listener, err := kernel.ListenTCP(c.tasks.alive, settings.Listen, keys)
	if err != nil {
		return fmt.Errorf("pce.listen: %w", err)
	}
	server := pce.New(pce.Config{
		Allow: settings.Allow, Policy: settings.Policy, Clients: clients, HideObjectives: !settings.ListObjectives, SyncTimeout: settings.SyncTimeout,
		Keepalive: settings.Keepalive, DeadTimer: settings.DeadTimer, Terms: settings.Terms, TLS: secured(settings.TLS),
	}, func() []*te.TED { return c.view.Load().TEDs() }, c.logs.logger(ofPCEP))
	c.pcep.server.Store(server)
	c.pcep.endServer = c.tasks.startLoop(func(ctx context.Context) { server.Serve(ctx, listener) })
	return nil
}

func (c *controller) restartPCC(settings config.PCC) {
	reach := func(remote config.RemotePCE) pcc.PCE {
		way := pcc.PCE{Address: remote.Address, MD5Secret: []byte(remote.MD5Secret), TLS: secured(settings.TLS)}
		if way.TLS != nil {
			way.TLS.ServerName = remote.TLSName
		}
		return way
	}
	client := pcc.New(pcc.Config{
		PCEs: convert.Each(settings.PCEs, reach), Discovered: reach(config.RemotePCE{MD5Secret: settings.MD5Secret}),
		Keepalive: settings.Keepalive, DeadTimer: settings.DeadTimer, Terms: settings.Terms, Timeout: settings.Timeout,
		DiscardUnstated: settings.DiscardUnstated, DiscardUnknown: settings.DiscardUnknown,
		Dial: func(ctx context.Context, remote pcc.PCE) (net.Conn, error) {
			// A session from the router ID survives the loss of any one link.
			source := settings.Source
			if source == 0 && c.setup.Load().IDIsLocal && !remote.Address.Addr().IsLoopback() {
				source = inet.Addr(c.id)
			}
			return kernel.DialTCP(ctx, source.Std(), remote.Address, remote.MD5Secret)
		},
	}, c.logs.logger(ofPCEP))
	if c.pcep.client.Swap(client) != nil {
		c.pcep.endClient()
	}
	c.pcep.endClient, c.pcep.searched = c.tasks.startLoop(client.Run), nil
}

// discoverPCEs gives the PCC those that are advertised within pcc.discover, the most preferred first.
func (c *controller) discoverPCEs(view *plan.View) {
	if len(c.config.PCC.Discover) == 0 || view == c.pcep.searched {
		return
	}
	var found []te.PCE
	for _, ted := range view.TEDs() {
		for _, node := range ted.Nodes {
			if node.PCE.Address != 0 && slices.ContainsFunc(c.config.PCC.Discover, func(p netip.Prefix) bool { return p.Contains(node.PCE.Address.Std()) }) {
				found = append(found, node.PCE)
			}
		}
	}
	slices.SortFunc(found, func(a, b te.PCE) int {
		return cmp.Or(cmp.Compare(b.Preference, a.Preference), cmp.Compare(a.Address, b.Address))
	})
	found, c.pcep.searched = slices.Compact(found), view
	c.pcep.client.Load().Discover(convert.Each(found[:min(len(found), maxDiscoveredPCEs)], func(p te.PCE) netip.AddrPort {
		return netip.AddrPortFrom(p.Address.Std(), pcep.Port)
	}))
}
