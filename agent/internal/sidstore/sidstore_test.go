package sidstore

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/state"
	"ospfte/te/sr"
)

var assignments = []sr.Assignment{
	{Interface: "eth0", Neighbor: 0x0aff0002, Label: 15000},
	{Interface: "eth0", Neighbor: 0x0aff0002, Label: 15001, Protected: true, Released: 3},
}

// version1 must load in every later release.
const version1 = `{"version":1,"assignments":[{"interface":"eth0","neighbor":"10.255.0.2","label":15000},` +
	`{"interface":"eth0","neighbor":"10.255.0.2","label":15001,"protected":true,"released":3}]}` + "\n"

// runOnce takes a Store through a run that begins with a file, and saves the assignments as it ends.
func runOnce(t *testing.T, before string) (loaded []sr.Assignment, after string, warned bool) {
	t.Helper()
	file := filepath.Join(t.TempDir(), "adjacency-sids.json")
	if err := os.WriteFile(file, []byte(before), 0o600); err != nil {
		t.Fatal(err)
	}
	directory, err := state.Open(filepath.Dir(file))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = directory.Close() }()

	var log strings.Builder
	store := New(zerolog.New(&log))
	loaded = store.Load(directory)
	store.Save(assignments[:1])
	store.Save(assignments)
	ended, end := context.WithCancel(t.Context())
	end()
	store.Run(ended)

	data, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	return loaded, string(data), log.Len() > 0
}

func TestAssignmentsOfTheLastRunAreLoaded(t *testing.T) {
	if loaded, _, warned := runOnce(t, version1); !slices.Equal(loaded, assignments) || warned {
		t.Errorf("got %+v; warned is %v", loaded, warned)
	}
}

func TestDamagedFileIsReplaced(t *testing.T) {
	for _, damaged := range []string{"", version1[:90], "\x00\x00", strings.Replace(version1, "15000", "-1", 1)} {
		if loaded, after, warned := runOnce(t, damaged); loaded != nil || after != version1 || !warned {
			t.Errorf("%q: got %+v, and then %s; warned is %v", damaged, loaded, after, warned)
		}
	}
}

func TestFileOfALaterVersionIsLeftAlone(t *testing.T) {
	const later = `{"version":2,"assignments":"in another form"}`
	if loaded, after, warned := runOnce(t, later); loaded != nil || after != later || !warned {
		t.Errorf("got %+v, and then %s; warned is %v", loaded, after, warned)
	}
}
