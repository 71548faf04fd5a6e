package pccrole

import (
	"fmt"
	"net/netip"
	"testing"

	"ospfte/te"
)

func TestTrustedPCEsAreListedOnceByPreference(t *testing.T) {
	abr := te.Node{ID: 1, PCE: te.PCE{Address: 1, Preference: 3}}
	teds := []*te.TED{
		te.NewTED(0, []te.Node{abr, {ID: 2}, {ID: 3, PCE: te.PCE{Address: 3, Preference: 7}}}, nil, nil),
		te.NewTED(1, []te.Node{abr, {ID: 4, PCE: te.PCE{Address: 256, Preference: 7}}}, nil, nil),
	}
	got := advertisedPCEs(teds, []netip.Prefix{netip.MustParsePrefix("0.0.0.0/24")})
	if fmt.Sprint(got) != "[0.0.0.3:4189 0.0.0.1:4189]" {
		t.Errorf("got %v", got)
	}
}
