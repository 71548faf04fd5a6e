// Package pccrole runs the agent's PCC as the [pcc] section says. It finds PCEs
// in the TED, checks their answers, and falls back to local computation.
// The PCEP client itself is package pcc.
package pccrole

import (
	"context"
	"net"
	"reflect"
	"sync/atomic"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/config"
	"ospfte/agent/internal/convert"
	"ospfte/agent/internal/tasks"
	"ospfte/agent/plan"
	"ospfte/kernel"
	"ospfte/ospf/inet"
	"ospfte/pcc"
	"ospfte/pcc/pcep"
)

// Role starts and stops the PCC. Configure and Discover belong to one goroutine,
// and Configure must come first. The other methods may be called from any.
type Role struct {
	vrf     kernel.VRF
	localID func() inet.Addr
	tasks   *tasks.Group
	log     zerolog.Logger

	current  atomic.Pointer[client]
	stop     func()
	searched *plan.View // the last one in which Discover has looked
}

// client is a running PCC with the settings that it was started with.
type client struct {
	*pcc.Client
	settings config.PCC
}

// New returns a Role. localID returns the router ID if that is an address of this machine, and else zero.
func New(vrf kernel.VRF, localID func() inet.Addr, group *tasks.Group, log zerolog.Logger) *Role {
	return &Role{vrf: vrf, localID: localID, tasks: group, log: log, stop: func() {}}
}

// Configure starts the PCC, or restarts it if its settings have changed.
func (r *Role) Configure(settings config.PCC) {
	if old := r.current.Load(); old != nil && reflect.DeepEqual(old.settings, settings) {
		return
	}
	fresh := pcc.New(r.clientConfig(settings), r.log)
	r.current.Store(&client{Client: fresh, settings: settings})
	r.stop()
	r.stop = r.tasks.Go(fresh.Run)
	r.searched = nil
}

func (r *Role) clientConfig(settings config.PCC) pcc.Config {
	withTLS := func(remote config.RemotePCE) pcc.PCE {
		tlsConfig, _ := settings.TLS.Config() // the configuration has been checked
		if tlsConfig != nil {
			tlsConfig.ServerName = remote.TLSName
		}
		return pcc.PCE{Address: remote.Address, MD5Secret: []byte(remote.MD5Secret), TLS: tlsConfig}
	}
	return pcc.Config{
		PCEs:            convert.Each(settings.PCEs, withTLS),
		Discovered:      withTLS(config.RemotePCE{MD5Secret: settings.MD5Secret}),
		Keepalive:       settings.Keepalive,
		DeadTimer:       settings.DeadTimer,
		Terms:           settings.Terms,
		Timeout:         settings.Timeout,
		DiscardUnstated: settings.DiscardUnstated,
		DiscardUnknown:  settings.DiscardUnknown,
		Dial: func(ctx context.Context, remote pcc.PCE) (net.Conn, error) {
			return r.dial(ctx, settings.Source, remote)
		},
	}
}

// dial connects from the router ID unless another source is configured, since
// such a session survives the loss of any one link.
func (r *Role) dial(ctx context.Context, source inet.Addr, remote pcc.PCE) (net.Conn, error) {
	if source == 0 && !remote.Address.Addr().IsLoopback() {
		source = r.localID()
	}
	return r.vrf.DialTCP(ctx, source.Std(), remote.Address, remote.MD5Secret)
}

// Sessions returns the sessions with PCEs.
func (r *Role) Sessions() []pcep.Status { return r.current.Load().Sessions() }
