package tunnel_test

import (
	"testing"
	"time"

	"ospfte/agent/tunnel"
	"ospfte/te"
)

var normalToTail = tunnel.Pair{To: routerID(tail), Class: normal}

func protect100Mbit(config *tunnel.Config) {
	config.Protected = map[tunnel.Pair]te.Bandwidth{normalToTail: 100 * te.Mbit}
}

func TestClaimBeyondTheProtectedBandwidthIsRestricted(t *testing.T) {
	f := newFixture(t, protect100Mbit)
	wantRestricted := func(want ...bool) {
		t.Helper()
		for i, lsp := range f.wantLSPs(len(want)) {
			if lsp.Claim.Restricted != want[i] {
				t.Errorf("LSP %d has %+v", i, lsp.Claim)
			}
		}
	}

	// A tunnel counts while it is being signalled.
	f.Set(newTunnel("a", 60*te.Mbit), f.now)
	f.set(newTunnel("b", 60*te.Mbit))
	wantRestricted(false, true)

	// A tunnel that is resized counts once.
	f.set(newTunnel("b", 40*te.Mbit))
	wantRestricted(false, true, false)
}

func TestProtectedBandwidthIsLearned(t *testing.T) {
	f := newFixture(t, protect100Mbit, func(config *tunnel.Config) { config.LearnPeriod = time.Minute })
	wantProtected := func(want te.Bandwidth) {
		t.Helper()
		if got := f.Protected(normalToTail); got != want {
			t.Errorf("%v is protected, want %v", got, want)
		}
	}

	f.set(newTunnel("a", 500*te.Mbit))
	f.run(time.Minute)
	wantProtected(300 * te.Mbit)

	f.run(30 * time.Second)
	f.Delete("a", f.now)
	f.run(30 * time.Second)
	wantProtected(275 * te.Mbit)

	f.Configure(f.config)
	wantProtected(275 * te.Mbit)
	f.config.LearnPeriod = 0
	f.Configure(f.config)
	wantProtected(100 * te.Mbit)
	if got := f.Protected(tunnel.Pair{To: routerID(tail), Class: key}); got != te.Unlimited {
		t.Errorf("a pair without a limit has %v", got)
	}
}
