package httpapi

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"net"
	"net/http/httptest"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ospfte/agent/api"
	"ospfte/agent/internal/apierror"
)

// fakeAgent has the methods that the tests call. The others are nil.
type fakeAgent struct{ Agent }

func (fakeAgent) Status(context.Context) (api.Status, error) {
	return api.Status{}, errors.New("not ready")
}

func (fakeAgent) Routes(context.Context) (iter.Seq[api.Route], error) {
	return slices.Values([]api.Route{{Cost: 1}, {Cost: 2}}), nil
}

func (fakeAgent) Database(context.Context) (iter.Seq[api.LSA], error) {
	return slices.Values([]api.LSA{}), nil
}

func (fakeAgent) Path(_ context.Context, request api.PathRequest) (api.Path, error) {
	return api.Path{Route: []netip.Addr{request.To}, Bottleneck: request.Bandwidth}, nil
}

func (fakeAgent) SR(_ context.Context, filter api.SRFilter) (api.SR, error) {
	return api.SR{Idle: fmt.Sprint(filter)}, nil
}

func (fakeAgent) Reload(context.Context) (api.Outcome, error) {
	return api.Outcome{}, apierror.BadConfig(errors.New("line 3"), "it stays")
}

func (fakeAgent) ModifyTunnel(_ context.Context, name string, changes api.TunnelSettings) (api.Outcome, error) {
	return api.Outcome{Message: fmt.Sprint(name, changes)}, nil
}

func (fakeAgent) Watch(ctx context.Context, take func([]byte)) error {
	take([]byte("{}\n"))
	<-ctx.Done()
	return nil
}

func TestRequestsAndErrorsMapToHTTP(t *testing.T) {
	for _, c := range []struct {
		request, body string
		status        int
		answer        string
	}{
		{"GET /v1/path?to=10.0.0.1&bandwidth=2Mbit", "", 200, `"bottleneck_bps":2000000,"route":["10.0.0.1"]`},
		{"PATCH /v1/tunnels/a?dscp=ef", "", 200, `amap[dscp:[ef]]`},
		{"GET /v1/database", "", 200, `[]`},
		{"GET /v1/path?to=10.0.0.1&bandwith=2Mbit", "", 400, `is not a parameter`},
		{"GET /v1/qos?to=here", "", 400, `"code":"bad-request"`},
		{"GET /v1/routes/here", "", 400, `not an IPv4 address`},
		{"GET /v1/sr?prefix=10.0.0.1&label=16", "", 200, `{10.0.0.1/32 16}`},
		{"GET /v1/sr?label=3", "", 400, `use 16 to`},
		{"GET /v1/sr?to=10.0.0.1", "", 400, `use prefix or label`},
		{"POST /v1/paths", `{"demand": []}`, 400, `unknown field`},
		{"POST /v1/paths", strings.Repeat(" ", maxBodyBytes+1), 400, `too large`},
		{"GET /v1/reload", "", 404, `no such call`},
		{"POST /v1/reload", "", 422, `line 3\nit stays`},
		{"GET /v1/status", "", 503, `{"code":"unavailable","error":"not ready"}`},
	} {
		method, target, _ := strings.Cut(c.request, " ")
		answer := httptest.NewRecorder()
		routes(fakeAgent{}).ServeHTTP(answer, httptest.NewRequest(method, target, strings.NewReader(c.body)))
		if answer.Code != c.status || !strings.Contains(answer.Body.String(), c.answer) {
			t.Errorf("%s: got %d %s, want %d with %s", c.request, answer.Code, answer.Body, c.status, c.answer)
		}
	}
}

func TestClientReadsStreamsUntilTheServerStops(t *testing.T) {
	socket := filepath.Join(t.TempDir(), "s")
	listener, err := Listen(socket)
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	served := make(chan error)
	go func() { served <- Serve(ctx, listener, fakeAgent{}) }()

	client := api.NewClient(socket)
	if got, err := client.Routes(t.Context()); err != nil || len(got) != 2 || got[1].Cost != 2 {
		t.Errorf("got %v, %v", got, err)
	}
	err = client.Watch(t.Context(), func([]byte) error {
		stop()
		return nil
	})
	if err == nil || err.Error() != "the agent has stopped" {
		t.Errorf("watching ends with %v", err)
	}
	if err := <-served; err != nil {
		t.Error(err)
	}
}

func TestSocketIsPrivateAndReplacesOnlyADeadOne(t *testing.T) {
	socket := filepath.Join(t.TempDir(), "s")
	other, err := net.ListenUnix("unix", &net.UnixAddr{Name: socket})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := Listen(socket); err == nil || !strings.Contains(err.Error(), "another agent answers") {
		t.Errorf("beside a live agent: %v", err)
	}

	other.SetUnlinkOnClose(false)
	_ = other.Close()
	listener, err := Listen(socket)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = listener.Close() }()
	if info, err := os.Stat(socket); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("got %v, %v", info, err)
	}
}
