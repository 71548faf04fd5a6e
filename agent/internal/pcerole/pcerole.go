// Package pcerole runs the agent's PCE as the [pce] section says. The PCE itself is package pce.
package pcerole

import (
	"context"
	"fmt"
	"net/netip"
	"reflect"
	"sync/atomic"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/config"
	"ospfte/agent/internal/tasks"
	"ospfte/agent/pce"
	"ospfte/kernel"
	"ospfte/pcc/pcep"
	"ospfte/te"
)

// Role starts and stops the PCE.
type Role struct {
	vrf   kernel.VRF
	teds  func() []*te.TED
	tasks *tasks.Group
	log   zerolog.Logger

	server atomic.Pointer[pce.Server] // nil while the PCE is off

	// These belong to the caller of Configure.
	settings config.PCE
	stop     func()
}

// New returns a Role whose PCE is off. teds returns the latest TEDs, to any goroutine.
func New(vrf kernel.VRF, teds func() []*te.TED, group *tasks.Group, log zerolog.Logger) *Role {
	return &Role{vrf: vrf, teds: teds, tasks: group, log: log, stop: func() {}}
}

// Configure restarts the PCE if its settings have changed. If it cannot listen,
// it goes back to the old ones. Only one goroutine may call it.
func (r *Role) Configure(settings config.PCE) error {
	if reflect.DeepEqual(settings, r.settings) {
		return nil
	}
	if err := r.restart(settings); err != nil {
		_ = r.restart(r.settings) // that address was ours a moment ago
		return err
	}
	r.settings = settings
	return nil
}

func (r *Role) restart(settings config.PCE) error {
	r.server.Store(nil)
	r.stop()
	if !settings.Listen.IsValid() {
		return nil
	}

	clients, md5Keys := clientsOf(settings)
	listener, err := r.vrf.ListenTCP(r.tasks.Alive(), settings.Listen, md5Keys)
	if err != nil {
		return fmt.Errorf("pce.listen: %w", err)
	}
	tlsConfig, _ := settings.TLS.Config() // the configuration has been checked
	server := pce.New(pce.Config{
		Allow:          settings.Allow,
		Policy:         settings.Policy,
		Clients:        clients,
		HideObjectives: !settings.ListObjectives,
		SyncTimeout:    settings.SyncTimeout,
		Keepalive:      settings.Keepalive,
		DeadTimer:      settings.DeadTimer,
		Terms:          settings.Terms,
		TLS:            tlsConfig,
	}, r.teds, r.log)
	r.server.Store(server)
	r.stop = r.tasks.Go(func(ctx context.Context) { server.Serve(ctx, listener) })
	return nil
}

// clientsOf returns the settings for each range of clients, and the TCP-MD5 keys that
// the listener needs. The section's own settings are those of the range 0.0.0.0/0.
func clientsOf(settings config.PCE) ([]pce.Client, []kernel.SegmentKey) {
	everyone := config.Client{
		Addresses: netip.PrefixFrom(netip.IPv4Unspecified(), 0),
		Policy:    settings.Policy,
		MD5Secret: settings.MD5Secret,
	}
	var (
		clients []pce.Client
		md5Keys []kernel.SegmentKey
	)
	for _, client := range append([]config.Client{everyone}, settings.Clients...) {
		signed := client.MD5Secret != ""
		clients = append(clients, pce.Client{Addresses: client.Addresses, Policy: client.Policy, Signed: signed})
		if signed {
			md5Keys = append(md5Keys, kernel.SegmentKey{Peers: client.Addresses, Secret: []byte(client.MD5Secret)})
		}
	}
	return clients, md5Keys
}

// Sessions returns the sessions with PCCs. Any goroutine may call it.
func (r *Role) Sessions() []pcep.Status {
	server := r.server.Load()
	if server == nil {
		return nil
	}
	return server.Sessions()
}
