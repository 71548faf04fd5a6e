package srquery

import (
	"net/netip"
	"strings"
	"testing"

	"ospfte/agent/api"
)

func TestArgumentIsAPrefixAnAddressOrALabel(t *testing.T) {
	for text, want := range map[string]api.SRFilter{
		"10.0.0.1":    {Prefix: netip.MustParsePrefix("10.0.0.1/32")},
		"10.0.0.1/24": {Prefix: netip.MustParsePrefix("10.0.0.0/24")},
		"16":          {Label: 16},
		"1048575":     {Label: 1048575},
	} {
		if got, err := ParseArgument(text); got != want || err != nil {
			t.Errorf("%s: got %v, %v", text, got, err)
		}
	}
}

func TestBadArgumentNamesTheRemedy(t *testing.T) {
	for text, remedy := range map[string]string{
		"":            "use 16 to 1048575, or give an IPv4 address",
		"eth0":        "or give an IPv4 address",
		"15":          "use 16 to 1048575",
		"1048576":     "use 16 to 1048575",
		"10.0.0":      "write it like",
		"10.0.0.0/33": "write it like",
		"::/32":       "not an IPv4",
	} {
		if _, err := ParseArgument(text); err == nil || !strings.Contains(err.Error(), remedy) {
			t.Errorf("%q: got %v, want %q", text, err, remedy)
		}
	}
}
