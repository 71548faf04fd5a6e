package frr

import (
	"slices"
	"unicode/utf8"
)

// FRR silently truncates a secret to the length that its algorithm takes.
const (
	maxPasswordLen = 8
	maxMD5KeyLen   = 16
)

// readSecret returns the argument "secret", cut to a length. It is unset if TOML cannot hold it.
func (r *reader) readSecret(args arguments, maxLen int) sourced[string] {
	secret := args["secret"]
	secret = secret[:min(len(secret), maxLen)]
	if !utf8.ValidString(secret) {
		r.warn("it is not UTF-8, or is cut within a character; a secret can go into a secret-file")
		return sourced[string]{}
	}
	return unlessNegated(r, args, secret)
}

// readAuthType reads "authentication", with the argument "type" unless it is a simple password.
func (r *reader) readAuthType(auth *authentication, args arguments) {
	auth.authType = unlessNegated(r, args, authType(args["type"]))
	auth.keyChain = args["chain"]
}

// readMD5Key adds, replaces or removes a key. A key that is replaced becomes the last.
func (r *reader) readMD5Key(auth *authentication, args arguments) {
	id := args.integer("id")
	auth.md5Keys = slices.DeleteFunc(auth.md5Keys, func(key md5Key) bool { return key.id == id })
	if secret := r.readSecret(args, maxMD5KeyLen); secret.isSet() {
		auth.md5Keys = append(auth.md5Keys, md5Key{id: id, secret: secret})
	}
}

func (r *reader) enterKeyChain(args arguments) {
	name := args["name"]
	if args.negated() {
		delete(r.keyChains, name)
		return
	}
	if r.keyChains[name] == nil {
		r.keyChains[name] = make(keyChain)
	}
	r.enter(keyChainNode)
	r.chain = r.keyChains[name]
}

// keyChainCommands also apply in a key's block, where "key 2" does not abbreviate "key-string 2".
func keyChainCommands() []command {
	return []command{
		on(`[no] key id:0-2147483647`, func(r *reader, args arguments) {
			id := args.integer("id")
			if args.negated() {
				delete(r.chain, id)
				return
			}
			if r.chain[id] == nil {
				r.chain[id] = &chainKey{line: r.line}
			}
			r.enter(keyNode)
			r.key = r.chain[id]
		}),
	}
}

func keyCommands() []command {
	return []command{
		on(`[no] key-string ~secret:SECRET`, func(r *reader, args arguments) {
			r.key.secret = r.readSecret(args, maxInput)
		}),
		on(`[no] cryptographic-algorithm ~name:<md5|hmac-sha-1|hmac-sha-256|hmac-sha-384|hmac-sha-512>`,
			func(r *reader, args arguments) {
				r.key.algorithm = unlessNegated(r, args, args["name"])
			}),
		on(`[no] kind:<accept-lifetime|send-lifetime> ~<time:WORD rest:TEXT>`, func(r *reader, args arguments) {
			r.store(&r.key.lifetimes, args, args["kind"], "")
		}),
	}
}
