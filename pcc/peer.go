package pcc

import (
	"cmp"
	"context"
	"crypto/tls"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"ospfte/pcc/pcep"
)

// The wait between attempts to connect doubles from minBackoff to maxBackoff.
const (
	minBackoff = 250 * time.Millisecond
	maxBackoff = 30 * time.Second
)

// sessionState is the state of the session to a PCE. It groups the states of RFC 5440 appendix A.
type sessionState uint8

const (
	sessionDown    sessionState = iota // Idle or TCPPending
	sessionOpening                     // the TLS handshake, OpenWait or KeepWait
	sessionUp
)

// peer is one PCE and the session to it. It lasts across reconnections.
type peer struct {
	PCE
	config      *Config
	log         zerolog.Logger
	skipBackoff chan struct{} // makes run connect at once

	mutex       sync.Mutex
	state       sessionState
	conn        *pcep.Conn    // nil unless the state is sessionUp
	attemptDone chan struct{} // closed and replaced when an attempt to connect, or a session, ends
	status      pcep.Status   // without Up, Opening and Overloaded, which currentStatus derives
	overloadEnd time.Time     // the PCE is overloaded until then
	lastID      pcep.RequestID
	pending     map[pcep.RequestID]*pendingBatch // by each request that has no reply yet
}

func newPeer(pce PCE, config *Config, log zerolog.Logger) *peer {
	rateLimit := &zerolog.BurstSampler{Burst: 20, Period: 10 * time.Second}
	return &peer{
		PCE:         pce,
		config:      config,
		log:         log.With().Stringer("pce", pce.Address).Logger().Sample(rateLimit),
		skipBackoff: make(chan struct{}, 1),
		attemptDone: make(chan struct{}),
		pending:     make(map[pcep.RequestID]*pendingBatch),
		status: pcep.Status{
			Address:  pce.Address,
			Since:    time.Now(),
			Security: pcep.NameSecurity(pce.TLS != nil, len(pce.MD5Secret) > 0),
		},
	}
}

// run connects to the PCE, and reconnects with exponential back-off, until ctx ends.
func (p *peer) run(ctx context.Context) {
	backoff := minBackoff
	for sessionID := uint8(0); ctx.Err() == nil; sessionID++ {
		started := time.Now()
		conn, err := p.connect(ctx, sessionID)
		if err == nil {
			p.setUp(conn)
			err = p.receiveLoop(ctx, conn)

			// Only a session that lasted resets the back-off, so one that flaps is slowed down.
			if time.Since(started) > maxBackoff {
				backoff = minBackoff
			}
		}
		p.setDown(err)

		jittered := backoff/2 + rand.N(backoff/2)
		select {
		case <-time.After(jittered):
		case <-p.skipBackoff:
		case <-ctx.Done():
		}
		backoff = min(2*backoff, maxBackoff)
	}
}

// connect opens the TCP connection, starts TLS if it is configured, and establishes the session.
func (p *peer) connect(ctx context.Context, sessionID uint8) (*pcep.Conn, error) {
	dialCtx, cancel := context.WithTimeout(ctx, p.config.Timeout)
	defer cancel()
	connection, err := p.config.Dial(dialCtx, p.PCE)
	if err != nil {
		return nil, err
	}
	p.setOpening()

	if p.TLS != nil {
		config := p.TLS.Clone()
		config.ServerName = cmp.Or(config.ServerName, p.Address.Addr().String())
		connection, err = pcep.StartTLS(ctx, connection, config, tls.Client)
		if err != nil {
			return nil, err
		}
	}

	open := pcep.Open{Keepalive: p.config.Keepalive, DeadTimer: p.config.DeadTimer, SessionID: sessionID}
	return pcep.Establish(ctx, connection, open, p.config.Terms)
}

// setOpening records that TCP is connected.
func (p *peer) setOpening() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.state = sessionOpening
}

// setUp records that the session is established.
func (p *peer) setUp(conn *pcep.Conn) {
	p.mutex.Lock()
	defer p.mutex.Unlock()

	p.state = sessionUp
	p.conn = conn
	p.status.Since = time.Now()
	p.status.Local = conn.Local
	p.status.Peer = conn.Peer
	p.log.Info().Msg("PCEP session up")
	p.signalAttemptDoneLocked()
}

// setDown records why a session, or an attempt to connect, has ended. All pending requests fail.
func (p *peer) setDown(reason error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()

	if p.state == sessionUp {
		p.status.Since = time.Now()
	}
	p.state = sessionDown
	p.conn = nil
	p.overloadEnd = time.Time{}

	// Attempts that fail for the same reason are logged once.
	if reason.Error() != p.status.LastError {
		p.status.LastError = reason.Error()
		p.log.Info().Err(reason).Msg("no PCEP session")
	}

	for _, batch := range p.pending {
		p.failBatchLocked(batch, reason)
	}
	p.signalAttemptDoneLocked()
}

// signalAttemptDoneLocked wakes the callers of connectNow. The caller holds the mutex.
func (p *peer) signalAttemptDoneLocked() {
	close(p.attemptDone)
	p.attemptDone = make(chan struct{})
}

// connectNow skips the back-off, and waits until an attempt to connect has ended or ctx ends.
// It returns at once if the session is up.
func (p *peer) connectNow(ctx context.Context) {
	p.mutex.Lock()
	state := p.state
	attemptDone := p.attemptDone
	p.mutex.Unlock()
	if state == sessionUp {
		return
	}

	select {
	case p.skipBackoff <- struct{}{}:
	default: // another caller has already asked
	}

	select {
	case <-attemptDone:
	case <-ctx.Done():
	}
}

func (p *peer) isUp() bool {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.state == sessionUp
}

// currentStatus returns a copy of the session's status.
func (p *peer) currentStatus() pcep.Status {
	p.mutex.Lock()
	defer p.mutex.Unlock()

	status := p.status
	status.Up = p.state == sessionUp
	status.Opening = p.state == sessionOpening
	status.Overloaded = time.Now().Before(p.overloadEnd)
	return status
}

func (p *peer) countError(err error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.status.CountError(err)
}

func (p *peer) setOverloadEnd(end time.Time) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.overloadEnd = end
}
