package frr

import (
	"fmt"
	"strconv"
	"strings"
)

// quote returns text as a TOML string. strconv.Quote would use escapes that TOML lacks.
func quote(text string) string {
	var escaped strings.Builder
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			escaped.WriteString(`\` + string(r))
		case !strconv.IsPrint(r):
			fmt.Fprintf(&escaped, `\U%08X`, r)
		default:
			escaped.WriteRune(r)
		}
	}
	return `"` + escaped.String() + `"`
}

// quoteBandwidth returns a bandwidth as a TOML string, in the largest unit that needs no rounding.
func quoteBandwidth(bitsPerSecond float64) string {
	amount := uint64(bitsPerSecond)
	unit := "bit"
	for _, larger := range []string{"kbit", "Mbit", "Gbit"} {
		if amount == 0 || amount%1000 != 0 {
			break
		}
		amount /= 1000
		unit = larger
	}
	return quote(fmt.Sprintf("%d%s", amount, unit))
}

// quoteSeconds returns a number of seconds as a TOML string.
func quoteSeconds(digits string) string {
	return quote(digits + "s")
}

// quoteMilliseconds returns a number of milliseconds as a TOML string.
func quoteMilliseconds(milliseconds uint64) string {
	return quote(fmt.Sprintf("%dms", milliseconds))
}

// quoteLinkName returns the name of a link as a TOML string. ospfte would take it for a glob.
func quoteLinkName(name string) string {
	return quote(strings.NewReplacer(`\`, `\\`, `*`, `\*`, `?`, `\?`, `[`, `\[`).Replace(name))
}

// inlineList returns values that are in TOML syntax as a list on one line.
func inlineList[T any](values []T) string {
	var texts []string
	for _, value := range values {
		texts = append(texts, fmt.Sprint(value))
	}
	return "[" + strings.Join(texts, ", ") + "]"
}
