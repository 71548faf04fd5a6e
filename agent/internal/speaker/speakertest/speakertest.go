// Package speakertest gives tests a running OSPF router that needs no privileges.
package speakertest

import (
	"sync"
	"testing"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/speaker"
	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// Config is that of a router in the backbone with no interface, and so no socket.
func Config(id wire.RouterID) ospf.Config {
	return ospf.Config{ID: id, Tuning: ospf.DefaultTuning(), Areas: []ospf.Area{{ID: wire.Backbone}}}
}

// Start runs a Speaker with that Config until the test ends.
func Start(t *testing.T, id wire.RouterID) *speaker.Speaker {
	t.Helper()
	s, err := speaker.New(Config(id), zerolog.Nop(), func(zerolog.Level) bool { return false })
	if err != nil {
		t.Fatal(err)
	}
	var running sync.WaitGroup
	running.Go(func() { s.Run(t.Context()) })
	t.Cleanup(running.Wait)
	return s
}
