package frr

import "fmt"

// effectiveAuthType returns the authentication type of an interface or a virtual link: its own if
// it has one, or else its area's.
func (m *model) effectiveAuthType(auth *authentication, areaID string) sourced[authType] {
	if a := m.areas.get(areaID); a != nil && !auth.authType.isSet() {
		return a.authType
	}
	return auth.authType
}

// requiresKey reports whether an authentication type turns authentication on.
func requiresKey(t sourced[authType]) bool {
	return t.isSet() && t.value != authNull
}

// keySections returns a key section for each secret that an authentication type uses.
func (a *authentication) keySections(t sourced[authType]) []settings {
	if !requiresKey(t) {
		return nil
	}

	var keys []settings
	if t.value == authSimple && a.password.isSet() {
		keys = append(keys, keySection("simple", a.password))
	}
	if t.value == authMD5 {
		// The order is kept because both FRR and ospfte send with the last key.
		for id, secret := range a.md5Keys.all() {
			key := keySection("md5", *secret)
			key.set("id", fmt.Sprint(id), secret.line)
			keys = append(keys, key)
		}
	}
	return keys
}

func keySection(algorithm string, secret sourced[string]) settings {
	return settings{
		"algorithm": fromLine(quote(algorithm), secret.line),
		"secret":    fromLine(quote(secret.value), secret.line),
	}
}
