package pccrole

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"ospfte/agent/api"
	"ospfte/agent/internal/config"
	"ospfte/agent/internal/paths"
	"ospfte/agent/pce"
	"ospfte/agent/plan"
	"ospfte/pcc"
	"ospfte/pcc/pcep"
	"ospfte/te"
)

// oneLink is a TED in which router 1 reaches router 2 at an address.
func oneLink(address te.Addr) *te.TED {
	return te.NewTED(0, []te.Node{{ID: 1}, {ID: 2}}, []te.Link{{From: 0, To: 1, Remote: address, TEMetric: 1}}, nil)
}

// askPCEWith starts a PCE that has one TED, and asks it as an agent that has another.
func askPCEWith(t *testing.T, settings config.PCC, ours, theirs *te.TED) (api.PathSet, error) {
	t.Helper()
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	server := pce.New(pce.Config{Allow: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}, Policy: pce.DefaultPolicy()},
		func() []*te.TED { return []*te.TED{theirs} }, zerolog.Nop())
	running := new(sync.WaitGroup)
	pccClient := pcc.New(pcc.Config{
		PCEs: []pcc.PCE{{Address: netip.MustParseAddrPort(listener.Addr().String())}}, Timeout: time.Minute,
		Dial: func(ctx context.Context, to pcc.PCE) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "tcp4", to.Address.String())
		},
	}, zerolog.Nop())
	t.Cleanup(running.Wait)
	running.Go(func() { server.Serve(t.Context(), listener) })
	running.Go(func() { pccClient.Run(t.Context()) })

	c := &client{Client: pccClient, settings: settings}
	network := &paths.Network{Self: 1, View: &plan.View{Areas: []plan.Area{{TED: ours}}}}
	set, _, err := c.ask(t.Context(), network, pcep.Batch{Requests: []pcep.Request{{Source: 1, Destination: 2}}})
	return set, err
}

func TestUnverifiedPathIsAcceptedOrDiscarded(t *testing.T) {
	const known, unknown te.Addr = 102, 202
	for _, c := range []struct {
		policy  string
		offered te.Addr
		want    error
	}{{"accept", unknown, nil}, {"discard", unknown, pcc.ErrRefused}, {"discard", known, nil}} {
		parsed, err := config.Parse("test.toml", []byte("[[interface]]\nname = 'eth0'\n[pcc]\nunverified-path = '"+c.policy+"'"))
		if err != nil {
			t.Fatal(err)
		}
		set, err := askPCEWith(t, parsed.PCC, oneLink(known), oneLink(c.offered))
		if !errors.Is(err, c.want) || err == nil && (set.Paths[0].Route[0] != c.offered.Std() || set.Paths[0].Verified != (c.offered == known)) {
			t.Errorf("%+v: got %+v, %v", c, set, err)
		}
	}
}
