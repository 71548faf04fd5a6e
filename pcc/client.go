// Package pcc is the Path Computation Client: it keeps a PCEP session to each
// PCE that it knows, and sends a request to the one that suits it best.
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
	PCEs                 []PCE // in order of preference
	Discovered           PCE   // the settings of those given to Discover
	Keepalive, DeadTimer time.Duration
	Terms                pcep.Terms
	Timeout              time.Duration // for one PCE's answer
	// Dial connects to a PCE. It lets the caller choose the source address, and sign.
	Dial func(context.Context, PCE) (net.Conn, error)

	// What to do with a path whose objective was asked for and is not stated,
	// or is not known (RFC 5541 3.3.1): use it, or else ask the next PCE.
	DiscardUnstated, DiscardUnknown bool
}

// PCE is how to reach one.
type PCE struct {
	Address   netip.AddrPort
	MD5Secret []byte
	TLS       *tls.Config // nil for none
}

// The ways in which a request gets no answer.
var (
	ErrNoPCE   = errors.New("no PCE is available")
	ErrRefused = errors.New("no PCE gave an answer that can be used")
)

// Client asks PCEs for paths. It is safe for concurrent use.
type Client struct {
	config     Config
	log        zerolog.Logger
	discovered chan []netip.AddrPort

	mutex sync.Mutex
	peers []*peer // in order of preference; replaced, never changed
}

// New returns a Client that connects once it is Run.
func New(config Config, log zerolog.Logger) *Client {
	c := &Client{config: config, log: log, discovered: make(chan []netip.AddrPort, 1)}
	for _, pce := range config.PCEs {
		c.peers = append(c.peers, newPeer(pce, &c.config, log))
	}
	return c
}

// Discover replaces the PCEs that come after the configured ones. Only one goroutine may call it.
func (c *Client) Discover(addresses []netip.AddrPort) {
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
	for stops := make(map[*peer]context.CancelFunc); ; {
		peers := c.currentPeers()
		for p, stop := range stops {
			if !slices.Contains(peers, p) {
				stop()
				delete(stops, p)
			}
		}
		for _, p := range peers {
			if stops[p] == nil {
				running, stop := context.WithCancel(ctx)
				stops[p] = stop
				group.Go(func() { p.run(running) })
			}
		}
		select {
		case addresses := <-c.discovered:
			c.adopt(addresses)
		case <-ctx.Done():
			return
		}
	}
}

func (c *Client) adopt(addresses []netip.AddrPort) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	peers := slices.Clone(c.peers[:len(c.config.PCEs)])
	for _, address := range addresses {
		isAt := func(p *peer) bool { return p.Address.Addr() == address.Addr() }
		if slices.ContainsFunc(peers, isAt) {
			continue
		} else if known := slices.IndexFunc(c.peers, isAt); known >= 0 {
			peers = append(peers, c.peers[known])
			continue
		}
		pce := c.config.Discovered
		pce.Address = address
		fresh := newPeer(pce, &c.config, c.log)
		fresh.status.Discovered, peers = true, append(peers, fresh)
	}
	c.peers = peers
}

func (c *Client) currentPeers() []*peer {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.peers
}

// Sessions returns the state of the session to each PCE.
func (c *Client) Sessions() (sessions []pcep.Status) {
	for _, p := range c.currentPeers() {
		sessions = append(sessions, p.snapshot())
	}
	return sessions
}
