package frr

import (
	"bytes"
	"encoding/binary"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf16"
)

// statement is a line that is no comment, with single spaces between its words.
type statement struct {
	line LineNumber
	text string
}

func split(data []byte) (statements []statement) {
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(decode(data))
	for i, line := range strings.Split(text, "\n") {
		// Files that were joined have a byte-order mark each.
		words := strings.FieldsFunc(strings.TrimLeft(line, "\ufeff\u00a0 \t"), func(r rune) bool { return r == ' ' || r == '\t' })
		if len(words) > 0 && words[0][0] != '!' && words[0][0] != '#' {
			statements = append(statements, statement{LineNumber(i + 1), strings.Join(words, " ")})
		}
	}
	return statements
}

func decode(data []byte) string {
	var order binary.ByteOrder = binary.LittleEndian
	if bytes.HasPrefix(data, []byte{0xfe, 0xff}) {
		order = binary.BigEndian
	} else if !bytes.HasPrefix(data, []byte{0xff, 0xfe}) {
		return string(data)
	}
	units := make([]uint16, len(data)/2)
	for i := range units {
		units[i] = order.Uint16(data[2*i:])
	}
	return string(utf16.Decode(units))
}

var (
	keywords = strings.Fields(`address address-family admin-grp administrative area auto-cost ava-bw bandwidth bfd bgp call capability chain
		compatible connected cost dead-interval default-cost default-information default-metric delay delay-variation deny description distance
		distribute-list enable export-list filter-list graceful-restart hello-interval helper import-list access-list inter-as interface ip ipv4
		ipv6 isis kernel link-params log lsa match max-bw max-metric max-rsv-bw maximum-paths metric metric-type mpls mpls-te mtu-ignore neighbor
		network no nssa on on-match on-shutdown on-startup opaque originate ospf ospf6 packet-loss passive passive-interface peer permit
		poll-interval prefix prefix-list priority profile range redistribute res-bw retransmit-interval rip route route-map router router-address
		router-id router-info router-lsa segment-routing seq set shortcut shutdown spf static stub summary-address table tag throttle timers
		transmit-delay unrsv-bw use-bw virtual-link vrf`)
	beforeSecrets = strings.Fields("authentication authentication-key key key-string message-digest-key password")
	numeric       = regexp.MustCompile(`^[\d./]{1,18}$`)
)

// redacted keeps the leading keywords and numbers. Looking for secrets instead
// would miss those of other daemons, and those after a misspelt word.
func (s statement) redacted() string {
	words := strings.Split(s.text, " ")
	for i, word := range words {
		known := slices.Contains(keywords, word) || slices.Contains(beforeSecrets, word) || i > 0 && numeric.MatchString(word)
		if !known || i > 0 && (slices.Contains(beforeSecrets, words[i-1]) || words[i-1] == "description") {
			return strings.Join(append(words[:i], "..."), " ")
		}
	}
	return s.text
}

// printable makes text safe for a comment and a terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return '?'
		}
		return r
	}, text)
}
