package state

import (
	"bytes"
	"encoding/hex"
	"errors"
	"os"
	"slices"
	"testing"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// version1 is a backup of one summary-LSA in area 7. It must open in every later release.
const version1 = "6f73706674654442000000010000000700000003010000000000000900000000fcd4001c00000000" +
	"00000005000000000000000000000000000000000000000000000000ec7799b7"

func sampleBackup(t testing.TB) []byte {
	t.Helper()
	lsa := wire.NewLSA(wire.LSAHeader{LSAKey: wire.LSAKey{Type: wire.LSASummary, ID: 1 << 24, Router: 9}}, wire.SummaryLSA{Metric: 5}.Append(nil))
	flushed := lsa.Header()
	flushed.Age = wire.MaxAge
	var file bytes.Buffer
	size, err := writeBackup(&file, slices.Values([]ospf.StoredLSA{{LSAHeader: lsa.Header(), Area: 7, Raw: lsa}, {LSAHeader: flushed, Raw: lsa}}))
	if err != nil || size != file.Len() {
		t.Fatalf("size %d of %d, %v", size, file.Len(), err)
	}
	return file.Bytes()
}

func TestBackupFormat(t *testing.T) {
	if got := hex.EncodeToString(sampleBackup(t)); got != version1 {
		t.Errorf("we write %s", got)
	}
	stored, _ := hex.DecodeString(version1)
	if backup, err := readBackup(bytes.NewReader(stored), 100); err != nil || backup.Len() != 1 {
		t.Errorf("got %v, %v", backup, err)
	}
	if _, err := readBackup(bytes.NewReader(stored), 10); err == nil {
		t.Error("the limit does not count")
	}
}

func TestAnyDamageToABackupIsNoticed(t *testing.T) {
	sound := sampleBackup(t)
	for at := range sound {
		flipped := slices.Clone(sound)
		flipped[at] ^= 0x10
		for _, damaged := range [][]byte{flipped, sound[:at]} {
			if _, err := readBackup(bytes.NewReader(damaged), 1<<20); err == nil {
				t.Errorf("damage at byte %d passes", at)
			}
		}
	}
}

func TestDirectory(t *testing.T) {
	d, err := Open(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = d.Close() }()
	if _, err := Open(d.lock.Name()); err == nil {
		t.Error("it opens twice")
	}
	for contents, want := range map[string]error{
		`{"version":1,"router_id":"10.0.0.1","crypto_sequence":7}`: nil, `{"version":2,"router_id":{}}`: ErrNewerFormat,
	} {
		if err := os.WriteFile(d.path(identityFile), []byte(contents), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := d.Identity(); !errors.Is(err, want) || err == nil && (got.CryptoSequence != 7 || got.RouterID.String() != "10.0.0.1") {
			t.Errorf("%s: got %v, %v", contents, got, err)
		}
	}

	// A write that fails leaves the old file, and no other.
	failed := errors.New("disk full")
	before, _ := os.ReadFile(d.path(identityFile))
	if err := d.replace(identityFile, func(*os.File) error { return failed }); !errors.Is(err, failed) {
		t.Errorf("got %v", err)
	}
	after, _ := os.ReadFile(d.path(identityFile))
	if files, _ := os.ReadDir(d.lock.Name()); !bytes.Equal(before, after) || len(files) != 1 {
		t.Errorf("left %v", files)
	}
}

func FuzzBackup(f *testing.F) {
	f.Add(sampleBackup(f))
	f.Fuzz(func(t *testing.T, data []byte) {
		if backup, err := readBackup(bytes.NewReader(data), 1<<20); (backup == nil) == (err == nil) {
			t.Errorf("got %v, %v", backup, err)
		}
	})
}
