package route

import (
	"math/rand/v2"
	"testing"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// However crowded sixteen addresses get, a receiver's longest match for each
// must be the longest prefix that we want advertised.
func TestPrefixesThatShareAddressesAllGetThrough(t *testing.T) {
	var log []ospf.Origination
	lsas := newOwnLSAs(lsaScope{lsaType: wire.LSASummary}, &log)
	wanted := make(map[inet.Prefix]bool)
	received := make(map[inet.Addr]inet.Prefix)
	random := rand.New(rand.NewPCG(1, 1))
	for step := range 20_000 {
		prefix := inet.PrefixFrom(inet.Addr(random.IntN(16)), 28+random.IntN(5))
		wanted[prefix] = random.IntN(5) < 1+step/2500%4
		if wanted[prefix] {
			lsas.advertise(prefix, advertisement{})
		} else {
			lsas.withdraw(prefix)
		}
		for _, o := range log {
			delete(received, o.ID)
			if o.Body != nil {
				body, _ := wire.ParseSummaryLSA(o.Body)
				received[o.ID], _ = inet.PrefixFromMask(o.ID, body.Mask)
			}
		}
		log = nil
		for address := range inet.Addr(16) {
			got, want := 0, 0
			for length := 28; length <= 32; length++ {
				if wanted[inet.PrefixFrom(address, length)] {
					want = length
				}
			}
			for _, prefix := range received {
				if prefix.Contains(address) {
					got = max(got, prefix.Bits())
				}
			}
			if got != want {
				t.Fatalf("step %d: %v matches a /%d, want /%d", step, address, got, want)
			}
		}
	}
}

// If it started at the top each time, a run of host routes would cost time in proportion to its square.
func TestDisplacedPrefixSearchesOnFromItsOldID(t *testing.T) {
	var log []ospf.Origination
	lsas := newOwnLSAs(lsaScope{lsaType: wire.LSASummary}, &log)
	lsas.advertise(wide, advertisement{})
	for range 3 {
		lsas.advertise(inet.Host(lsas.originated[wide].id), advertisement{})
	}
	lsas.withdraw(inet.Host(wide.Last()))
	lsas.advertise(inet.Host(wide.Last()-2), advertisement{})
	if got, want := lsas.originated[wide].id, wide.Last()-3; got != want {
		t.Errorf("got ID %v, want %v", got, want)
	}
}
