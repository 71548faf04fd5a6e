package tunnelstore

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"ospfte/agent/api"
	"ospfte/agent/internal/config"
	"ospfte/agent/internal/state"
	"ospfte/agent/tunnel"
	"ospfte/te"
)

// fakeHead has the bandwidth of each tunnel.
type fakeHead map[string]te.Bandwidth

func (h fakeHead) Names() []string                  { return slices.Sorted(maps.Keys(h)) }
func (h fakeHead) Set(t tunnel.Tunnel, _ time.Time) { h[t.Name] = t.Request.Bandwidth }
func (h fakeHead) Delete(name string, _ time.Time)  { delete(h, name) }

func (h fakeHead) want(t *testing.T, want fakeHead) {
	t.Helper()
	if !maps.Equal(h, want) {
		t.Errorf("the head end has %v, want %v", h, want)
	}
}

const configured = "[[tunnel]]\nname = 'file'\nto = '10.0.0.1'\nbandwidth = '1Mbit'"

func parse(t *testing.T, sections string) *config.Config {
	t.Helper()
	file, err := config.Parse("test.toml", []byte("[[interface]]\nname = 'eth0'\n"+sections))
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func open(t *testing.T, path, sections string) (*Store, fakeHead) {
	t.Helper()
	directory, err := state.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = directory.Close() })
	head := make(fakeHead)
	store := Open(directory, func(call func(HeadEnd)) error {
		call(head)
		return nil
	}, zerolog.Nop())
	store.Configure(parse(t, sections))
	return store, head
}

func settings(bandwidth string) api.TunnelSettings {
	return api.TunnelSettings{"to": {"10.0.0.2"}, "bandwidth": {bandwidth}}
}

func TestChangesReachTheHeadEndAndOutlastARestart(t *testing.T) {
	path := t.TempDir()
	store, head := open(t, path, configured)
	err := errors.Join(store.Add("a", settings("2Mbit")), store.Add("b", settings("3Mbit")), store.Add("c", settings("4Mbit")))
	before := store.List()
	err = errors.Join(err, store.Modify("a", api.TunnelSettings{"bandwidth": {"5Mbit"}}),
		store.Modify("b", api.TunnelSettings{"bandwidth": {""}}), store.Delete("c"))
	if err != nil {
		t.Fatal(err)
	}
	want := fakeHead{"file": te.Mbit, "a": 5 * te.Mbit, "b": 0}
	head.want(t, want)
	if len(before.Added) != 3 || before.Added["a"]["bandwidth"][0] != "2Mbit" {
		t.Errorf("an earlier list has changed to %v", before.Added)
	}

	_ = store.directory.Close()
	_, head = open(t, path, configured)
	head.want(t, want)
}

func TestConfiguredTunnelOverridesAnAddedOneWhileItExists(t *testing.T) {
	store, head := open(t, t.TempDir(), "")
	if err := store.Add("file", settings("2Mbit")); err != nil {
		t.Fatal(err)
	}
	store.Configure(parse(t, configured))
	head.want(t, fakeHead{"file": te.Mbit})
	store.Configure(parse(t, ""))
	head.want(t, fakeHead{"file": 2 * te.Mbit})
	store.Configure(parse(t, "[rsvp]\nenabled = false"))
	head.want(t, fakeHead{})
}

func TestRefusedChangesSayWhyAndChangeNothing(t *testing.T) {
	store, head := open(t, t.TempDir(), configured)
	if err := store.Add("a", settings("2Mbit")); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		err  error
		code api.ErrorCode
		text string
	}{
		{store.Add("a", settings("3Mbit")), api.BadRequest, "already"},
		{store.Add("b", settings("wide")), api.BadRequest, "bandwidth"},
		{store.Modify("b", settings("3Mbit")), api.NotFound, "no tunnel"},
		{store.Delete("file"), api.BadRequest, "configuration file"},
	} {
		if refusal, ok := errors.AsType[*api.Error](c.err); !ok || refusal.Code != c.code || !strings.Contains(refusal.Message, c.text) {
			t.Errorf("got %v, want %s with %q", c.err, c.code, c.text)
		}
	}
	head.want(t, fakeHead{"file": te.Mbit, "a": 2 * te.Mbit})
}

func TestUnreadableFileIsNotOverwritten(t *testing.T) {
	file := filepath.Join(t.TempDir(), "tunnels.json")
	if err := os.WriteFile(file, []byte("{"), 0o600); err != nil {
		t.Fatal(err)
	}
	store, head := open(t, filepath.Dir(file), "")
	err := store.Add("a", settings("2Mbit"))
	if stored, _ := os.ReadFile(file); err == nil || string(stored) != "{" {
		t.Errorf("got %v, and the file has %s", err, stored)
	}
	head.want(t, fakeHead{})
}
