package pipeline

import (
	"time"

	"ospfte/agent/internal/speaker"
	"ospfte/ospf"
)

const (
	// ackTimeout lets a flush that came too soon for a neighbor (MinLSArrival) be repeated once.
	ackTimeout = 2 * time.Second
	ackPoll    = 10 * time.Millisecond
)

// Withdraw flushes our LSAs and then closes all interfaces. The FIB is left alone,
// so packets are still forwarded while the other routers route around us.
func (p *Pipeline) Withdraw() {
	p.floodAndWait((*ospf.Router).Stop)
	withoutInterfaces := p.Config().Router
	withoutInterfaces.Interfaces = nil
	_, _ = p.Speaker.Configure(withoutInterfaces, speaker.Sockets{})
}

// AnnounceRestart asks the neighbors for help with Grace-LSAs (RFC 3623 2.1).
func (p *Pipeline) AnnounceRestart(gracePeriod time.Duration) {
	p.floodAndWait(func(router *ospf.Router, now time.Time) { router.AnnounceRestart(gracePeriod, now) })
}

// floodAndWait has the Router flood something, and waits a while for the acknowledgments.
func (p *Pipeline) floodAndWait(flood func(*ospf.Router, time.Time)) {
	err := p.Speaker.Do(flood)
	deadline := time.Now().Add(ackTimeout)
	acknowledged := false
	for err == nil && !acknowledged && time.Now().Before(deadline) {
		time.Sleep(ackPoll)
		err = p.Speaker.Do(func(router *ospf.Router, _ time.Time) { acknowledged = router.Quiet() })
	}
}
