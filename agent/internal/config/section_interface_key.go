package config

import (
	"fmt"
	"math"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// readAuthentication reads the [[interface.key]] or [[virtual-link.key]] sections, and the key that
// selects the extended sequence numbers of RFC 7474 for all of them.
func readAuthentication(s *section, i *ospf.Interface) {
	extendedSequence := false
	read(s, "extended-sequence", &extendedSequence, boolean)

	s.readEachSection("key", func(s *section) {
		key := readKey(s, extendedSequence)
		checkKeyConflicts(s, key, i.Keys)
		i.Keys = append(i.Keys, key)
	})

	if extendedSequence && len(i.Keys) == 0 {
		s.report("extended-sequence", fmt.Sprintf("needs a key; add a [[%s.key]] section", s.path))
	}
}

// checkKeyConflicts reports a key that cannot be used together with the earlier ones.
func checkKeyConflicts(s *section, key ospf.Key, earlier []ospf.Key) {
	if len(earlier) == 0 {
		return
	}

	isPassword := key.Algorithm == wire.SimplePassword
	sameID := func(other ospf.Key) bool { return other.ID == key.ID }
	if !isPassword && slices.ContainsFunc(earlier, sameID) {
		s.report("id", fmt.Sprintf("another key here has ID %d; give each its own", key.ID))
	}
	if isPassword || earlier[0].Algorithm == wire.SimplePassword {
		s.report("algorithm", "a simple password must be the only key; remove the others")
	}
}

func readKey(s *section, extendedSequence bool) ospf.Key {
	key := ospf.Key{Key: wire.Key{Extended: extendedSequence}}

	s.require("algorithm", `"hmac-sha-256"`)
	hasAlgorithm := read(s, "algorithm", &key.Algorithm, choice(map[string]wire.Algorithm{
		"simple":       wire.SimplePassword,
		"md5":          wire.KeyedMD5,
		"hmac-sha-1":   wire.HMACSHA1,
		"hmac-sha-256": wire.HMACSHA256,
		"hmac-sha-384": wire.HMACSHA384,
		"hmac-sha-512": wire.HMACSHA512,
	}))
	isHMAC := key.Algorithm >= wire.HMACSHA1
	if extendedSequence && hasAlgorithm && !isHMAC {
		s.report("algorithm", `does not work with extended-sequence; use an HMAC such as "hmac-sha-256"`)
	}

	if key.Algorithm != wire.SimplePassword {
		s.require("id", "1")
	}
	maxID := int64(math.MaxUint8)
	if extendedSequence { // RFC 7474 widens the key ID to 32 bits
		maxID = math.MaxUint32
	}
	read(s, "id", &key.ID, number[wire.KeyID](0, maxID))

	read(s, "hash-long-secret", &key.HashLong, boolean)
	readSecret(s, "secret", &key.Secret, maxSecretLen(key.Algorithm))
	if !s.has("secret") && !s.has("secret-file") {
		s.report("secret", "a key needs one secret; write either secret or secret-file")
	}

	key.Send = readLifetime(s, "send-from", "send-until")
	key.Accept = readLifetime(s, "accept-from", "accept-until")
	return key
}

// maxSecretLen returns how many bytes of secret an algorithm takes (RFC 2328 appendix D).
func maxSecretLen(algorithm wire.Algorithm) int {
	switch algorithm {
	case wire.SimplePassword:
		return 8
	case wire.KeyedMD5:
		return 16
	default:
		return maxHMACSecretLen
	}
}

// readLifetime reads the start and the end of a key's lifetime. Either may be absent.
func readLifetime(s *section, fromKey, untilKey string) ospf.Lifetime {
	var lifetime ospf.Lifetime
	read(s, fromKey, &lifetime.From, timestamp)
	hasEnd := read(s, untilKey, &lifetime.Until, timestamp)
	if hasEnd && !lifetime.Until.After(lifetime.From) {
		s.report(untilKey, "the key would never be valid; make it later than "+fromKey)
	}
	return lifetime
}
