package frr

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// keywords are the words of FRR's syntax that are safe to print.
var keywords = strings.Fields(`
	address address-family admin-grp administrative area auto-cost ava-bw bandwidth bfd bgp call
	capability chain compatible connected continue cost dead-interval default-cost default-information
	default-metric delay delay-variation deny description distance distribute-list enable
	export-list filter-list graceful-restart hello-interval helper import-list access-list inter-as
	interface ip ipv4 ipv6 isis kernel link-params log lsa match max-bw max-metric max-rsv-bw
	maximum-paths metric metric-type mpls mpls-te mtu-ignore neighbor network no nssa on on-match
	on-shutdown on-startup opaque originate ospf ospf6 packet-loss passive passive-interface peer
	permit poll-interval prefix prefix-list priority profile range redistribute res-bw
	retransmit-interval rip route route-map router router-address router-id router-info router-lsa
	segment-routing seq set shortcut shutdown spf static stub summary-address table tag throttle
	timers traffic-eng transmit-delay unrsv-bw use-bw virtual-link vrf`)

// secretKeywords are safe to print, but the word after one may be a secret.
var secretKeywords = strings.Fields("authentication authentication-key key key-string message-digest-key password")

// numeric matches a number, an address or a prefix.
var numeric = regexp.MustCompile(`^[\d./]{1,18}$`)

// redacted returns a statement that FRR knows with its keywords in full, up to any secret or free text.
func (r reading) redacted() string {
	var words []string
	for _, t := range r.tokens {
		if t.element.kind == secretArgument || t.element.kind == textArgument {
			return printable(strings.Join(append(words, "..."), " "))
		}
		if t.element.kind == keyword {
			words = append(words, t.text)
		} else {
			words = append(words, t.word)
		}
	}
	return printable(strings.Join(words, " "))
}

// redacted returns an unknown statement's leading keywords and numbers, with "..." for the rest.
// Searching for the secrets instead would miss other daemons', and those after a misspelt keyword.
func (s statement) redacted() string {
	words := strings.Split(s.text, " ")
	previous := ""
	for i, word := range words {
		if !isSafeToPrint(word, previous) {
			return strings.Join(append(words[:i], "..."), " ")
		}
		previous = word
	}
	return s.text
}

// isSafeToPrint reports whether a word cannot be a secret. For a line's first word, previous is "".
func isSafeToPrint(word, previous string) bool {
	if previous == "description" || slices.Contains(secretKeywords, previous) {
		return false
	}
	if slices.Contains(keywords, word) || slices.Contains(secretKeywords, word) {
		return true
	}
	// A number at the start of a line may be a secret that was wrapped from the line before.
	return previous != "" && numeric.MatchString(word)
}

// printable replaces the characters that are unsafe in a TOML comment or on a terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return '?'
		}
		return r
	}, text)
}
