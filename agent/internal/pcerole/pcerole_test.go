package pcerole

import (
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/config"
	"ospfte/agent/internal/tasks"
	"ospfte/kernel"
	"ospfte/te"
)

func TestPCEGoesBackToItsOldSettingsIfItCannotListen(t *testing.T) {
	other, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = other.Close() }()
	group := tasks.NewGroup(t.Context())
	defer func() { _ = group.Stop() }()
	role := New(kernel.VRF{}, func() []*te.TED { return nil }, group, zerolog.Nop())

	working := config.PCE{Listen: netip.MustParseAddrPort("127.0.0.1:0")}
	if err := role.Configure(working); err != nil {
		t.Fatal(err)
	}
	first := role.server.Load()
	if err := role.Configure(working); err != nil || role.server.Load() != first {
		t.Errorf("the same settings restart it: %v", err)
	}

	err = role.Configure(config.PCE{Listen: netip.MustParseAddrPort(other.Addr().String())})
	if err == nil || !strings.HasPrefix(err.Error(), "pce.listen: ") || role.server.Load() == nil {
		t.Errorf("got %v; it runs: %v", err, role.server.Load() != nil)
	}
	if err := role.Configure(config.PCE{}); err != nil || role.server.Load() != nil {
		t.Errorf("it is not turned off: %v", err)
	}
}

func TestOnlyClientsWithASecretGetAnMD5Key(t *testing.T) {
	open := netip.MustParsePrefix("10.1.0.0/16")
	clients, keys := clientsOf(config.PCE{MD5Secret: "all", Clients: []config.Client{{Addresses: open}}})
	if len(clients) != 2 || !clients[0].Signed || clients[1].Signed || clients[1].Addresses != open {
		t.Errorf("clients: %+v", clients)
	}
	if len(keys) != 1 || keys[0].Peers.Bits() != 0 || string(keys[0].Secret) != "all" {
		t.Errorf("keys: %+v", keys)
	}
}
