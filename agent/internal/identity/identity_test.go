package identity

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"ospfte/ospf/wire"
)

var start = time.Unix(1_700_000_000, 0)

func TestRouterIDIsRemembered(t *testing.T) {
	dir := t.TempDir()
	first := Open(dir, zerolog.Nop(), start)
	first.RememberRouterID(0x0a000001)
	first.Close()

	second := Open(dir, zerolog.Nop(), start)
	defer second.Close()
	if id := second.RouterID(); id != 0x0a000001 {
		t.Errorf("got %v", id)
	}
}

func TestSequenceNumbersRiseThoughTheClockGoesBack(t *testing.T) {
	const uptime = 95 * time.Minute
	dir := t.TempDir()
	first := Open(dir, zerolog.Nop(), start)
	for passed := time.Duration(0); passed <= uptime; passed += time.Minute {
		first.LeaseSequences(start.Add(passed))
	}
	lastSent := first.CryptoEpoch() + wire.CryptoSequence(uptime/time.Second)
	first.Close()

	second := Open(dir, zerolog.Nop(), time.Unix(0, 0))
	defer second.Close()
	if second.CryptoEpoch() <= lastSent {
		t.Errorf("starts at %d, after sending %d", second.CryptoEpoch(), lastSent)
	}
}

func TestStateOfALaterVersionIsLeftAlone(t *testing.T) {
	const later = `{"version": 2, "router_id": "10.0.0.1"}`
	file := filepath.Join(t.TempDir(), "identity.json")
	if err := os.WriteFile(file, []byte(later), 0o600); err != nil {
		t.Fatal(err)
	}
	i := Open(filepath.Dir(file), zerolog.Nop(), start)
	defer i.Close()
	i.RememberRouterID(7)
	if stored, _ := os.ReadFile(file); string(stored) != later || i.Directory() != nil {
		t.Errorf("the file has %s, and the directory is %v", stored, i.Directory())
	}
}
