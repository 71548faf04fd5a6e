package ospf

import (
	"errors"
	"time"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// sendState is where a key is in its send lifetime. Higher values are preferred for sending.
type sendState uint8

const (
	keyNotYetValid sendState = iota
	keyExpired
	keyValid
)

// sendStateAt returns the key's state, and the time at which it entered that state.
func (k *Key) sendStateAt(now time.Time) (sendState, time.Time) {
	switch {
	case !k.Send.begun(now):
		return keyNotYetValid, time.Time{}
	case k.Send.ended(now):
		return keyExpired, k.Send.Until
	}
	return keyValid, k.Send.From
}

// sendKey returns the valid key whose lifetime began last. If all have expired, the last to expire
// stays in use: D.3 prefers that to turning authentication off. Of equal keys the later one in the
// list is chosen. The zero Key stands for no authentication.
func (i *iface) sendKey() wire.Key {
	var (
		best      wire.Key
		bestState sendState
		bestSince time.Time
	)
	for at := range i.Keys {
		key := &i.Keys[at]
		state, since := key.sendStateAt(i.router.wall)
		if state > bestState || (state == bestState && !since.Before(bestSince)) {
			best = key.Key
			bestState = state
			bestSince = since
		}
	}
	return best
}

// nextSeal returns the key and the cryptographic sequence number for the next packet.
func (i *iface) nextSeal() wire.Seal {
	r := i.router
	seal := wire.Seal{Key: i.sendKey(), Source: i.Address}
	if seal.Key.Extended {
		// RFC 7474 section 2: a boot count in the high 32 bits, and a packet counter in the low.
		r.packetsSigned++
		seal.Sequence = r.config.CryptoEpoch<<32 + r.packetsSigned
	} else {
		// D.3 allows a number to repeat, so it counts seconds.
		uptime := r.now.Sub(0)
		seal.Sequence = r.config.CryptoEpoch + wire.CryptoSequence(uptime/time.Second)
	}
	return seal
}

// authenticate checks a packet's checksum, password or digest (D.5). replayGuard checks its
// sequence number.
func (i *iface) authenticate(packet wire.Packet, source inet.Addr) *dropReason {
	key, found := i.receiveKey(&packet)
	if !found {
		ours := i.sendKey()
		if packet.Auth != ours.AuthType() {
			return refuse(DropAuthentication, "authentication mismatch: ours %s, theirs %s",
				ours.AuthType(), packet.Auth)
		}
		return refuse(DropAuthentication,
			"authentication key mismatch: ours has ID %d, theirs %d, which we do not accept now",
			ours.ID, packet.KeyID())
	}

	err := packet.Verify(key, source)
	if errors.Is(err, wire.ErrAuth) {
		return refuse(DropAuthentication, "authentication failed: the secret or the algorithm differs")
	}
	if err != nil {
		return decodeFailure(err)
	}
	return nil
}

// receiveKey returns the key with which to verify a packet, and whether there is one.
func (i *iface) receiveKey(packet *wire.Packet) (wire.Key, bool) {
	now := i.router.wall
	anyValid := false
	for at := range i.Keys {
		key := &i.Keys[at]
		if !key.Accept.begun(now) || key.Accept.ended(now) {
			continue
		}
		if usesKey(packet, key.Key) {
			return key.Key, true
		}
		anyValid = true
	}
	if anyValid {
		return wire.Key{}, false
	}

	// No key is configured, or none is in its accept lifetime. Accept the one that we send with.
	key := i.sendKey()
	return key, usesKey(packet, key)
}

// usesKey reports whether a packet has the key's AuType and, if that is cryptographic, its key ID.
func usesKey(packet *wire.Packet, key wire.Key) bool {
	if packet.Auth != key.AuthType() {
		return false
	}
	return !packet.Auth.Cryptographic() || packet.KeyID() == key.ID
}
