package agent

import (
	"errors"
	"time"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/state"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// Our authentication sequence numbers count seconds and must never go back,
// even on a box whose clock does. So the state directory holds a number that we
// have not reached yet, and it is moved on well before we do.
const (
	sequenceLease   = 20 * time.Minute
	sequenceRenewal = 10 * time.Minute
)

// identity is what makes us the same router after a restart. The agent also
// runs without a usable state directory, and only warns.
type identity struct {
	log       zerolog.Logger
	directory *state.Directory // nil if there is none to use
	stored    state.Identity
	epoch     wire.CryptoSequence
	opened    time.Time
	leased    time.Time
}

func openIdentity(path string, log zerolog.Logger) *identity {
	i := &identity{log: log, opened: time.Now()}
	var err error
	if i.directory, err = state.Open(path); err == nil {
		if i.stored, err = i.directory.Identity(); errors.Is(err, state.ErrNewerFormat) {
			i.close()
		}
	}
	if err != nil {
		log.Warn().Err(err).Msg("starting without remembered state; check state-dir")
	}
	i.epoch = max(i.stored.CryptoSequence, wire.CryptoSequence(max(i.opened.Unix(), 1)))
	return i
}

func (i *identity) close() {
	if i.directory != nil {
		_ = i.directory.Close()
		i.directory = nil
	}
}

func (i *identity) routerID() wire.RouterID { return wire.RouterID(inet.AddrFrom(i.stored.RouterID)) }

func (i *identity) rememberRouterID(id wire.RouterID) {
	i.stored.RouterID = inet.Addr(id).Std()
	i.save()
}

func (i *identity) leaseSequences(now time.Time) {
	if i.leased.IsZero() || now.Sub(i.leased) >= sequenceRenewal {
		i.leased = now
		i.stored.CryptoSequence = i.epoch + wire.CryptoSequence((now.Sub(i.opened)+sequenceLease)/time.Second)
		i.save()
	}
}

func (i *identity) save() {
	if i.directory == nil {
		return
	}
	if err := i.directory.SaveIdentity(i.stored); err != nil {
		i.log.Warn().Err(err).Msg("cannot save state; check state-dir")
	}
}
