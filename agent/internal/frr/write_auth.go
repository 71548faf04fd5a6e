package frr

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
)

// effectiveAuthType returns the authentication type of an interface or a virtual link: its own if
// it has one, or else its area's.
func (w *writer) effectiveAuthType(auth *authentication, areaID netip.Addr) sourced[authType] {
	w.used[auth.authType.line] = true
	if a := w.areas[areaID]; a != nil && !auth.authType.isSet() {
		return a.authType
	}
	return auth.authType
}

// requiresKey reports whether an authentication type turns authentication on.
func requiresKey(t sourced[authType]) bool {
	return t.isSet() && t.value != authNull
}

// keySections returns a key section for each secret that an authentication type uses.
func (w *writer) keySections(a *authentication, t sourced[authType]) []settings {
	if !requiresKey(t) {
		return nil
	}

	var keys []settings
	if t.value == authSimple && a.password.isSet() {
		keys = append(keys, keySection("simple", a.password))
	}
	if t.value == authMD5 {
		// The order is kept because both FRR and ospfte send with the last key.
		for _, key := range a.md5Keys {
			keys = append(keys, numberedKeySection(key.id, "md5", key.secret))
		}
	}
	if t.value == authKeyChain {
		keys = w.chainSections(w.keyChains[a.keyChain])
	}
	return keys
}

// chainSections returns the keys of a chain. FRR sends with the lowest ID, so that comes last.
func (w *writer) chainSections(chain keyChain) []settings {
	var keys []settings
	for _, id := range slices.Backward(slices.Sorted(maps.Keys(chain))) {
		key := chain[id]
		if !key.secret.isSet() || !key.algorithm.isSet() {
			w.warnAt(key.line, "it is left out without a key-string and a cryptographic-algorithm; add them")
			continue
		}
		for _, lifetime := range key.lifetimes {
			w.warnAt(lifetime.line, "the key is always valid, since the time zone is unknown; "+
				"set send-from, send-until, accept-from and accept-until")
		}
		w.used[key.line] = true
		w.used[key.algorithm.line] = true
		keys = append(keys, numberedKeySection(id, key.algorithm.value, key.secret))
	}
	return keys
}

func numberedKeySection(id uint64, algorithm string, secret sourced[string]) settings {
	key := keySection(algorithm, secret)
	key.set("id", fmt.Sprint(id), secret.line)
	return key
}

func keySection(algorithm string, secret sourced[string]) settings {
	return settings{
		"algorithm": fromLine(quote(algorithm), secret.line),
		"secret":    fromLine(quote(secret.value), secret.line),
	}
}
