// Package pcc is the Path Computation Client (PCC) of RFC 5440. It keeps a PCEP session to each
// PCE that it knows, sends a request to the most suitable one, and fails over to the others.
package pcc

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"ospfte/pcc/pcep"
)

// Config says which PCEs to use, and how.
type Config struct {
	PCEs                 []PCE         // in order of preference
	Discovered           PCE           // the security settings for the PCEs given to Discover
	Keepalive, DeadTimer time.Duration // the timers in the local Open
	Terms                pcep.Terms    // the limits on a PCE's timers
	Timeout              time.Duration // for one PCE to accept a connection, or to reply
	// Dial connects to a PCE. It lets the caller choose the source address and set up TCP-MD5.
	Dial func(context.Context, PCE) (net.Conn, error)

	// These discard a path, and ask the next PCE, if the reply does not state its objective
	// although the request asked for that, or if it states an unknown one (RFC 5541 3.3.1).
	DiscardUnstated, DiscardUnknown bool
}

// PCE is the address and the security settings of a Path Computation Element.
type PCE struct {
	Address   netip.AddrPort
	MD5Secret []byte      // the TCP-MD5 key; empty for none
	TLS       *tls.Config // nil for none
}

// The errors of Compute. It is ErrRefused if any PCE sent a PCErr or a reply that was discarded.
var (
	ErrNoPCE   = errors.New("no PCE is available")
	ErrRefused = errors.New("no PCE gave an answer that can be used")
)

// Client asks PCEs for paths. It is safe for concurrent use.
type Client struct {
	config     Config
	log        zerolog.Logger
	discovered chan []netip.AddrPort // the latest list from Discover, until Run takes it

	mutex sync.Mutex
	// peers has the configured PCEs and then the discovered ones. The slice is replaced and never
	// modified, so a reader may keep it after unlocking.
	peers []*peer
}

// New returns a Client. It does not connect until Run is called.
func New(config Config, log zerolog.Logger) *Client {
	c := &Client{config: config, log: log, discovered: make(chan []netip.AddrPort, 1)}
	for _, pce := range config.PCEs {
		c.peers = append(c.peers, newPeer(pce, &c.config, log))
	}
	return c
}

// Discover replaces the list of discovered PCEs, which are less preferred than the configured ones.
// It does not block. Only one goroutine may call it.
func (c *Client) Discover(addresses []netip.AddrPort) {
	// Drop an older list that Run has not taken, to make room for this one.
	select {
	case <-c.discovered:
	default:
	}
	c.discovered <- addresses
}

// Run keeps the sessions up until ctx ends.
func (c *Client) Run(ctx context.Context) {
	var group sync.WaitGroup
	defer group.Wait()

	running := make(map[*peer]context.CancelFunc)
	for {
		// Stop the peers that are no longer listed, and start the new ones.
		peers := c.currentPeers()
		for p, stop := range running {
			if !slices.Contains(peers, p) {
				stop()
				delete(running, p)
			}
		}
		for _, p := range peers {
			if running[p] == nil {
				peerCtx, stop := context.WithCancel(ctx)
				running[p] = stop
				group.Go(func() { p.run(peerCtx) })
			}
		}

		select {
		case addresses := <-c.discovered:
			c.setDiscovered(addresses)
		case <-ctx.Done():
			return
		}
	}
}

// setDiscovered replaces the peers that follow the configured ones. A PCE that was already
// discovered keeps its session.
func (c *Client) setDiscovered(addresses []netip.AddrPort) {
	c.mutex.Lock()
	defer c.mutex.Unlock()

	peers := slices.Clone(c.peers[:len(c.config.PCEs)])
	for _, address := range addresses {
		// The port is not compared, because two routers may have only one PCEP session.
		hasAddress := func(p *peer) bool { return p.Address.Addr() == address.Addr() }
		if slices.ContainsFunc(peers, hasAddress) {
			continue
		}

		if i := slices.IndexFunc(c.peers, hasAddress); i >= 0 {
			peers = append(peers, c.peers[i])
		} else {
			peers = append(peers, c.newDiscoveredPeer(address))
		}
	}
	c.peers = peers
}

func (c *Client) newDiscoveredPeer(address netip.AddrPort) *peer {
	pce := c.config.Discovered
	pce.Address = address

	p := newPeer(pce, &c.config, c.log)
	p.status.Discovered = true
	return p
}

// currentPeers returns the peers in order of preference. The caller must not modify the slice.
func (c *Client) currentPeers() []*peer {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.peers
}

// Sessions returns the status of the session to each PCE, in order of preference.
func (c *Client) Sessions() []pcep.Status {
	var sessions []pcep.Status
	for _, p := range c.currentPeers() {
		sessions = append(sessions, p.currentStatus())
	}
	return sessions
}
