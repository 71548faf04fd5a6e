package pcc

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"ospfte/pcc/pcep"
)

const (
	minBackoff = 250 * time.Millisecond
	maxBackoff = 30 * time.Second
	// maxInFlight bounds the unanswered requests of one session.
	maxInFlight = 4096
)

type outcome struct {
	reply pcep.Reply
	err   error
}

// peer is the session to one PCE, over all its reconnections.
type peer struct {
	address netip.AddrPort
	config  *Config
	log     zerolog.Logger
	hurried chan struct{}

	mutex     sync.Mutex
	conn      *pcep.Conn    // nil while down
	attempted chan struct{} // closed when the next attempt to connect is over
	status    pcep.Status
	lastID    pcep.RequestID
	waiting   map[pcep.RequestID]chan outcome
}

func newPeer(address netip.AddrPort, config *Config, log zerolog.Logger) *peer {
	return &peer{
		address: address, config: config, log: log.With().Stringer("pce", address).Logger(),
		hurried: make(chan struct{}, 1), attempted: make(chan struct{}),
		status: pcep.Status{Address: address, Since: time.Now()}, waiting: make(map[pcep.RequestID]chan outcome),
	}
}

func (p *peer) run(ctx context.Context) {
	backoff := minBackoff
	for sessionID := uint8(0); ctx.Err() == nil; sessionID++ {
		began := time.Now()
		conn, err := p.connect(ctx, sessionID)
		if p.setConn(conn, err); err == nil {
			p.setConn(nil, p.serve(ctx, conn))
			if time.Since(began) > maxBackoff {
				backoff = minBackoff
			}
		}
		select {
		case <-time.After(backoff/2 + rand.N(backoff/2)):
		case <-p.hurried:
		case <-ctx.Done():
		}
		backoff = min(2*backoff, maxBackoff)
	}
}

func (p *peer) connect(ctx context.Context, sessionID uint8) (*pcep.Conn, error) {
	dialing, cancel := context.WithTimeout(ctx, p.config.Timeout)
	defer cancel()
	connection, err := p.config.Dial(dialing, p.address)
	if err != nil {
		return nil, err
	}
	return pcep.Establish(ctx, connection, pcep.Open{Keepalive: p.config.Keepalive, DeadTimer: p.config.DeadTimer, SessionID: sessionID})
}

// setConn records that the session is up, or why it is not.
func (p *peer) setConn(conn *pcep.Conn, err error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if up := conn != nil; up != p.status.Up {
		p.status.Up, p.status.Since = up, time.Now()
	}
	if p.conn = conn; conn != nil {
		p.status.Local, p.status.Peer = conn.Local, conn.Peer
		p.log.Info().Msg("PCEP session up")
	} else if err.Error() != p.status.LastError {
		p.status.LastError = err.Error()
		p.log.Info().Err(err).Msg("no PCEP session")
	}
	for id, waiter := range p.waiting {
		waiter <- outcome{err: err}
		delete(p.waiting, id)
	}
	close(p.attempted)
	p.attempted = make(chan struct{})
}

// hurry asks for an attempt to connect, and reports whether the session is up after it.
func (p *peer) hurry(ctx context.Context) bool {
	p.mutex.Lock()
	attempted, up := p.attempted, p.conn != nil
	p.mutex.Unlock()
	if up {
		return true
	}
	select {
	case p.hurried <- struct{}{}:
	default:
	}
	select {
	case <-attempted:
	case <-ctx.Done():
	}
	return p.isUp()
}

// serve hands out what the PCE sends until the session ends.
func (p *peer) serve(ctx context.Context, conn *pcep.Conn) error {
	for message := range conn.Messages() {
		var err error
		switch message.Type {
		case pcep.MessageReply:
			err = p.takeReplies(ctx, conn, message)
		case pcep.MessageError:
			err = p.takeComplaints(message)
		case pcep.MessageRequest:
			err = conn.Send(ctx, pcep.Complaint{Code: pcep.ErrCapability}.Message())
		default:
		}
		if errors.Is(err, pcep.ErrMalformed) {
			_ = conn.Close(pcep.CloseMalformed)
			return err
		}
	}
	return conn.Close(pcep.CloseNoReason)
}

func (p *peer) takeReplies(ctx context.Context, conn *pcep.Conn, message pcep.Message) error {
	replies, err := pcep.ParseReplies(message)
	for _, reply := range replies {
		if !p.settle(reply.ID, outcome{reply: reply}) {
			err = conn.Send(ctx, pcep.Complaint{Requests: []pcep.RequestID{reply.ID}, Code: pcep.ErrUnknownRequest}.Message())
		}
	}
	return err
}

func (p *peer) takeComplaints(message pcep.Message) error {
	complaints, err := pcep.ParseComplaints(message)
	for _, complaint := range complaints {
		p.log.Warn().Err(complaint.Code).Msg("the PCE reports an error")
		for _, id := range complaint.Requests {
			p.settle(id, outcome{err: complaint.Code})
		}
	}
	return err
}

// settle ends a request, and reports whether it was still open.
func (p *peer) settle(id pcep.RequestID, result outcome) bool {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	waiter, open := p.waiting[id]
	if !open {
		return false
	}
	delete(p.waiting, id)
	if result.err != nil {
		p.status.CountError(result.err)
	} else {
		p.status.CountReply(result.reply)
	}
	waiter <- result
	return true
}

func (p *peer) ask(ctx context.Context, request pcep.Request) (pcep.Reply, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, p.config.Timeout, fmt.Errorf("no answer within %v", p.config.Timeout))
	defer cancel()
	waiter := make(chan outcome, 1)
	conn, id, err := p.enlist(waiter)
	if err != nil {
		return pcep.Reply{}, err
	}
	request.ID = id
	if err := conn.Send(ctx, request.Message()); err != nil {
		p.settle(id, outcome{err: err})
	}
	stop := context.AfterFunc(ctx, func() { p.settle(id, outcome{err: context.Cause(ctx)}) })
	defer stop()
	result := <-waiter
	return result.reply, result.err
}

func (p *peer) enlist(waiter chan outcome) (*pcep.Conn, pcep.RequestID, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	switch {
	case p.conn == nil && p.status.LastError == "":
		return nil, 0, errors.New("the session is not up yet")
	case p.conn == nil:
		return nil, 0, errors.New(p.status.LastError)
	case len(p.waiting) >= maxInFlight:
		return nil, 0, fmt.Errorf("%d requests are waiting for it already", maxInFlight)
	}
	p.lastID = max(p.lastID+1, 1)
	p.waiting[p.lastID] = waiter
	p.status.Requests++
	return p.conn, p.lastID, nil
}

func (p *peer) isUp() bool { return p.snapshot().Up }

func (p *peer) snapshot() pcep.Status {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.status
}
