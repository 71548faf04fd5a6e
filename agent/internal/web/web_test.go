package web

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"ospfte/agent/api"
	"ospfte/agent/internal/tasks"
)

// fakeAgent has the methods that the tests call. The others are nil.
type fakeAgent struct{ Agent }

func (fakeAgent) Path(_ context.Context, request api.PathRequest) (api.Path, error) {
	return api.Path{ComputedBy: fmt.Sprint("pce=", request.PCE)}, nil
}

func (fakeAgent) TED(context.Context) ([]api.TED, error) {
	id := netip.MustParseAddr("10.0.0.1")
	return []api.TED{{Self: id, Routers: []api.Router{{ID: id}}}}, nil
}

func TestVisitorsCanOnlyLook(t *testing.T) {
	for _, c := range []struct {
		method, url string
		status      int
		answer      string
	}{
		{"GET", "http://localhost/", 200, "page.js"},
		{"GET", "http://127.0.0.1:8080/v1/ted.svg", 200, ">10.0.0.1</text>"},
		{"GET", "http://localhost/v1/path?to=10.0.0.1&pce=true", 200, "pce=false"},
		{"GET", "http://localhost/v1/ted.svg?route=" + strings.Repeat("10.0.0.1,", maxRouteLen+1), 400, "up to 128"},
		{"POST", "http://localhost/v1/drain", 405, ""},
		{"GET", "http://other.example/", 403, "use localhost"},
	} {
		answer := httptest.NewRecorder()
		guard(true, routes(fakeAgent{})).ServeHTTP(answer, httptest.NewRequest(c.method, c.url, nil))
		if answer.Code != c.status || !strings.Contains(answer.Body.String(), c.answer) {
			t.Errorf("%s %.60s: got %d %s", c.method, c.url, answer.Code, answer.Body)
		}
	}
}

func occupyPort(t *testing.T) (net.Listener, netip.AddrPort) {
	t.Helper()
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	return listener, netip.MustParseAddrPort(listener.Addr().String())
}

func TestFailedMoveLeavesTheServerWhereItWas(t *testing.T) {
	group := tasks.NewGroup(t.Context())
	defer func() { _ = group.Stop() }()
	server := NewServer(fakeAgent{}, group, zerolog.Nop())
	_, taken := occupyPort(t)
	placeholder, free := occupyPort(t)
	_ = placeholder.Close()

	if err := server.Configure(free); err != nil {
		t.Fatal(err)
	}
	if err := server.Configure(taken); err == nil || !strings.HasPrefix(err.Error(), "web.listen: ") {
		t.Errorf("got %v", err)
	}
	answer, err := http.Get("http://" + free.String())
	if err != nil {
		t.Fatal(err)
	}
	_ = answer.Body.Close()
	if answer.StatusCode != http.StatusOK {
		t.Error(answer.Status)
	}
}
