package pcc

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"ospfte/pcc/pcep"
)

const (
	minBackoff = 250 * time.Millisecond
	maxBackoff = 30 * time.Second
	// maxOverload is how long we believe a PCE that never says that it has recovered.
	maxOverload = 10 * time.Minute
)

// peer is the session to one PCE, over all its reconnections.
type peer struct {
	PCE
	config  *Config
	log     zerolog.Logger
	hurried chan struct{}

	mutex     sync.Mutex
	conn      *pcep.Conn    // nil while down
	attempted chan struct{} // closed when the next attempt to connect is over
	status    pcep.Status
	recovery  time.Time // when its overload ends
	lastID    pcep.RequestID
	waiting   map[pcep.RequestID]*call
}

func newPeer(pce PCE, config *Config, log zerolog.Logger) *peer {
	return &peer{
		PCE: pce, config: config, log: log.With().Stringer("pce", pce.Address).Logger().Sample(&zerolog.BurstSampler{Burst: 20, Period: 10 * time.Second}),
		hurried: make(chan struct{}, 1), attempted: make(chan struct{}), waiting: make(map[pcep.RequestID]*call),
		status: pcep.Status{Address: pce.Address, Since: time.Now(), Security: pcep.NameSecurity(pce.TLS != nil, len(pce.MD5Secret) > 0)},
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
	connection, err := p.config.Dial(dialing, p.PCE)
	if err != nil {
		return nil, err
	}
	if p.note(func(status *pcep.Status) { status.Opening = true }); p.TLS != nil {
		config := p.TLS.Clone()
		config.ServerName = cmp.Or(config.ServerName, p.Address.Addr().String())
		if connection, err = pcep.StartTLS(ctx, connection, config, tls.Client); err != nil {
			return nil, err
		}
	}
	return pcep.Establish(ctx, connection, pcep.Open{Keepalive: p.config.Keepalive, DeadTimer: p.config.DeadTimer, SessionID: sessionID}, p.config.Terms)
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
	for _, c := range p.waiting {
		p.end(c, err)
	}
	p.status.Opening, p.recovery = false, time.Time{}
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
	var strays pcep.Tally
	for message := range conn.Messages() {
		var err error
		switch message.Type {
		case pcep.MessageReply:
			var answers pcep.Answers
			if answers, err = pcep.ParseAnswers(message); err != nil {
				break
			}
			if unknown := p.deliver(answers); len(unknown) > 0 {
				if err = conn.Send(ctx, pcep.Complaint{Requests: unknown, Code: pcep.ErrUnknownRequest}.Messages()...); strays.TooMany(time.Now()) {
					return conn.Close(pcep.CloseUnknownRequests)
				}
			}
		case pcep.MessageError:
			err = p.takeComplaints(message)
		case pcep.MessageNotification:
			err = p.takeNotices(message)
		default:
			err = conn.Send(ctx, pcep.Complaint{Code: pcep.ErrCapability}.Messages()...)
		}
		if errors.Is(err, pcep.ErrMalformed) {
			_ = conn.Close(pcep.CloseMalformed)
			return err
		}
	}
	return conn.Close(pcep.CloseNoReason)
}

func (p *peer) takeComplaints(message pcep.Message) error {
	complaints, err := pcep.ParseComplaints(message)
	for _, complaint := range complaints {
		p.log.Warn().Err(complaint.Code).Msg("the PCE reports an error")
		if p.fail(complaint.Code, complaint.Requests...); len(complaint.Requests) == 0 {
			p.note(func(status *pcep.Status) { status.CountError(complaint.Code) })
		}
	}
	return err
}

func (p *peer) takeNotices(message pcep.Message) error {
	notices, err := pcep.ParseNotices(message)
	for _, notice := range notices {
		switch notice.Kind {
		case pcep.CancelledByPCE:
			p.fail(errCancelled, notice.Requests...)
		case pcep.Overloaded:
			p.note(func(*pcep.Status) {
				p.recovery = time.Now().Add(min(cmp.Or(notice.Duration, maxOverload), maxOverload))
			})
		case pcep.Recovered:
			p.note(func(*pcep.Status) { p.recovery = time.Time{} })
		default:
		}
	}
	return err
}

func (p *peer) note(change func(*pcep.Status)) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	change(&p.status)
}

func (p *peer) isUp() bool { return p.snapshot().Up }

func (p *peer) snapshot() (current pcep.Status) {
	p.note(func(status *pcep.Status) {
		current = *status
		current.Overloaded = time.Now().Before(p.recovery)
	})
	return current
}
