// Package identity remembers what makes the agent the same router after a
// restart: a router ID that it chose itself, and its cryptographic sequence numbers.
package identity

import (
	"errors"
	"time"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/state"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// Our cryptographic sequence numbers count seconds and must never decrease (RFC 2328
// D.3), even on a machine whose clock does. So the state directory holds a number
// that we have not reached yet, and that lease is renewed well before we do.
const (
	sequenceLease   = 20 * time.Minute
	sequenceRenewal = 10 * time.Minute
)

// Identity belongs to one goroutine. Without a usable state directory it still
// works, but remembers nothing.
type Identity struct {
	log       zerolog.Logger
	directory *state.Directory // nil if there is none to use
	stored    state.Identity

	epoch  wire.CryptoSequence // the sequence number at the time opened
	opened time.Time
	leased time.Time // zero until the first lease
}

// Open locks the state directory and reads the identity. Problems are only logged,
// since a router that cannot remember is better than none.
func Open(stateDir string, log zerolog.Logger, now time.Time) *Identity {
	i := &Identity{log: log, opened: now}
	if err := i.load(stateDir); err != nil {
		log.Warn().Err(err).Msg("starting without remembered state; check state-dir")
	}
	byClock := wire.CryptoSequence(max(now.Unix(), 1))
	i.epoch = max(i.stored.CryptoSequence, byClock)
	return i
}

func (i *Identity) load(stateDir string) error {
	directory, err := state.Open(stateDir)
	if err != nil {
		return err
	}
	i.directory = directory
	i.stored, err = directory.Identity()
	if errors.Is(err, state.ErrNewerFormat) {
		i.Close() // so that nothing overwrites what a later version has stored
	}
	return err
}

// Directory returns the state directory, or nil if there is none to use.
func (i *Identity) Directory() *state.Directory { return i.directory }

// Close releases the state directory.
func (i *Identity) Close() {
	if i.directory != nil {
		_ = i.directory.Close()
		i.directory = nil
	}
}

// RouterID returns the remembered router ID, or zero.
func (i *Identity) RouterID() wire.RouterID {
	return wire.RouterID(inet.AddrFrom(i.stored.RouterID))
}

// RememberRouterID stores a router ID that the agent has chosen.
func (i *Identity) RememberRouterID(id wire.RouterID) {
	i.stored.RouterID = inet.Addr(id).Std()
	i.save()
}

// CryptoEpoch returns the first cryptographic sequence number of this run.
func (i *Identity) CryptoEpoch() wire.CryptoSequence { return i.epoch }

// LeaseSequences renews the lease if that is due. Call it before the first
// authenticated packet is sent, and every few minutes from then on.
func (i *Identity) LeaseSequences(now time.Time) {
	if !i.leased.IsZero() && now.Sub(i.leased) < sequenceRenewal {
		return
	}
	i.leased = now
	covered := now.Sub(i.opened) + sequenceLease
	i.stored.CryptoSequence = i.epoch + wire.CryptoSequence(covered/time.Second)
	i.save()
}

func (i *Identity) save() {
	if i.directory == nil {
		return
	}
	if err := i.directory.SaveIdentity(i.stored); err != nil {
		i.log.Warn().Err(err).Msg("cannot save state; check state-dir")
	}
}
