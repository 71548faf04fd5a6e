// Package pcc is the Path Computation Client: it keeps a PCEP session to each
// configured PCE and sends a request to the most preferred one that is up.
package pcc

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"ospfte/pcc/pcep"
)

// Config says which PCEs to use, and how.
type Config struct {
	PCEs                 []netip.AddrPort // in order of preference
	Keepalive, DeadTimer time.Duration
	Timeout              time.Duration // for one PCE's answer
	// Dial connects to a PCE. It lets the caller choose the source address.
	Dial func(context.Context, netip.AddrPort) (net.Conn, error)
}

// The ways in which a request gets no answer.
var (
	ErrNoPCE   = errors.New("no PCE is available")
	ErrRefused = errors.New("the PCE refused the request")
)

// Client asks PCEs for paths. It is safe for concurrent use.
type Client struct {
	config Config
	peers  []*peer
}

// New returns a Client that connects once it is Run.
func New(config Config, log zerolog.Logger) *Client {
	client := &Client{config: config}
	for _, address := range config.PCEs {
		client.peers = append(client.peers, newPeer(address, &client.config, log))
	}
	return client
}

// Run keeps the sessions up until ctx ends.
func (c *Client) Run(ctx context.Context) {
	var group sync.WaitGroup
	for _, p := range c.peers {
		group.Go(func() { p.run(ctx) })
	}
	group.Wait()
}

// Answer is a reply and the PCE that gave it.
type Answer struct {
	pcep.Reply
	PCE netip.AddrPort
}

// Compute asks for a path. An answer is final, NO-PATH included. Only if a PCE
// fails to give one is the next PCE asked.
func (c *Client) Compute(ctx context.Context, request pcep.Request) (Answer, error) {
	if len(c.peers) == 0 {
		return Answer{}, fmt.Errorf("%w: none is configured", ErrNoPCE)
	}
	if !slices.ContainsFunc(c.peers, (*peer).isUp) {
		c.connectNow(ctx)
	}
	var failures []string
	verdict := ErrNoPCE
	for _, p := range c.peers {
		reply, err := p.ask(ctx, request)
		if err == nil {
			return Answer{reply, p.address}, nil
		}
		if ctx.Err() != nil {
			return Answer{}, ctx.Err()
		}
		if errors.As(err, &pcep.ErrorCode{}) {
			verdict = ErrRefused
		}
		failures = append(failures, fmt.Sprintf("%v: %v", p.address, err))
	}
	return Answer{}, fmt.Errorf("%w: %s", verdict, strings.Join(failures, "; "))
}

// connectNow cuts the back-off short, since somebody is waiting: the route to
// a PCE may have come only a moment ago.
func (c *Client) connectNow(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, c.config.Timeout)
	defer cancel()
	var group sync.WaitGroup
	for _, p := range c.peers {
		group.Go(func() {
			if p.hurry(ctx) {
				cancel()
			}
		})
	}
	group.Wait()
}

// Sessions returns the state of the session to each PCE.
func (c *Client) Sessions() []pcep.Status {
	sessions := make([]pcep.Status, len(c.peers))
	for i, p := range c.peers {
		sessions[i] = p.snapshot()
	}
	return sessions
}
