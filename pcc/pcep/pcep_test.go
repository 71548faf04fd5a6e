package pcep

import (
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"ospfte/te"
)

func fromHex(t testing.TB, text string) []byte {
	t.Helper()
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func reparse(t testing.TB, data []byte) Message {
	t.Helper()
	message, length, err := ParseMessage(data)
	if err != nil || length != len(data) {
		t.Fatalf("%x: length %d, %v", data, length, err)
	}
	return message
}

var (
	someRequest = Request{
		ID: 7, Source: 0x0a000001, Destination: 0x0a000009, Bandwidth: 8 * te.Mbit,
		Objective: te.MinimumLoad, ObjectiveRequired: true, SupplyObjective: true,
	}
	someReply = Reply{
		ID: 7, Found: true, Route: []Hop{{0x0a000102, false}, {0x0a000202, true}}, Objective: te.MaximumBandwidth,
		Bandwidth: te.Gbit, Metrics: []Metric{{Type: MetricTE, Value: 30}},
	}
)

func TestRequestBytes(t *testing.T) {
	want := fromHex(t, "2003002c 0212000c 00000080 00000007 0412000c 0a000001 0a000009 05120008 49742400 15120008 00020000")
	if got := someRequest.Message().Append(nil); !slices.Equal(got, want) {
		t.Errorf("got  %x\nwant %x", got, want)
	}
	if requests, complaints, err := ParseRequests(reparse(t, want)); !cmp.Equal(requests, []Request{someRequest}) || complaints != nil || err != nil {
		t.Errorf("got %v, %v, %v", requests, complaints, err)
	}
}

func TestRepliesSurviveTheWire(t *testing.T) {
	for _, want := range []Reply{someReply, {ID: 1}, {ID: 2, NoPath: UnknownSource | UnknownDestination}} {
		if got, err := ParseReplies(reparse(t, want.Message().Append(nil))); err != nil || !cmp.Equal(got, []Reply{want}) {
			t.Errorf("got %v, %v; want %v", got, err, want)
		}
	}
}

func TestFaultyRequestsGetTheirErrors(t *testing.T) {
	sound := someRequest.Message().Objects
	with := func(object Object) []Object { return append(slices.Clone(sound), object) }
	optionalRP := sound[0]
	optionalRP.Required = false
	for name, c := range map[string]struct {
		objects []Object
		want    ErrorCode
	}{
		"no RP":                   {sound[1:], ErrMissingRP},
		"no END-POINTS":           {sound[:1], ErrMissingEndPoints},
		"RP without P":            {[]Object{optionalRP, sound[1]}, ErrPFlagClear},
		"request 0":               {[]Object{newObject(ClassRP, true, 0, 0), sound[1]}, ErrUnknownRequest},
		"IPv6":                    {[]Object{sound[0], {Class: ClassEndPoints, Type: 2, Required: true}}, ErrUnsupportedType},
		"unknown required object": {with(newObject(200, true)), ErrUnknownClass},
		"unknown optional object": {with(newObject(200, false)), ErrorCode{}},
		"segment routing, as FRR's pathd asks": {reparse(t, fromHex(t,
			"20030034 02120014 00000080 00000001 001c0004 00000001 0412000c 7f000001 0a000009 05100008 49742400 15120008 00020000",
		)).Objects, ErrUnsupportedSetupType},
	} {
		requests, complaints, err := ParseRequests(Message{MessageRequest, c.objects})
		if got := append(complaints, Complaint{})[0].Code; err != nil || got != c.want || len(requests)+len(complaints) != 1 {
			t.Errorf("%s: got %v, %v, %v; want %v", name, requests, complaints, err, c.want)
		}
	}
}

var (
	start    = time.Unix(1e9, 0)
	someOpen = Open{Keepalive: 30 * time.Second, DeadTimer: 120 * time.Second, Objectives: []te.Objective{1, 2, 3}}
)

func sent(t *testing.T, s *Session) []Message {
	t.Helper()
	var messages []Message
	for output := slices.Clone(s.TakeOutput()); len(output) > 0; {
		message, length, err := ParseMessage(output)
		if err != nil || length == 0 {
			t.Fatalf("we sent %x", output)
		}
		messages, output = append(messages, message), output[length:]
	}
	return messages
}

func upSession(t *testing.T) *Session {
	t.Helper()
	s := NewSession(someOpen, start)
	s.Receive(Message{Type: MessageKeepalive}.Append(someOpen.Message().Append(nil)), start)
	if messages := sent(t, s); s.State() != Up || len(messages) != 2 || messages[1].Type != MessageKeepalive {
		t.Fatalf("state %v after sending %v", s.State(), messages)
	}
	return s
}

func TestSessionTakesOneByteAtATime(t *testing.T) {
	s := NewSession(Open{}, start)
	var got []Message
	for _, octet := range someReply.Message().Append(someReply.Message().Append(Message{Type: MessageKeepalive}.Append(someOpen.Message().Append(nil)))) {
		got = append(got, s.Receive([]byte{octet}, start)...)
	}
	if _, peer := s.Opens(); !cmp.Equal(peer, someOpen) || !cmp.Equal(got, []Message{someReply.Message(), someReply.Message()}) {
		t.Errorf("peer %v, messages %v", peer, got)
	}
}

func TestSessionKeepsAliveAndGivesUp(t *testing.T) {
	s := upSession(t)
	var times []time.Duration
	for now := start; !now.IsZero(); now = s.Advance(now) {
		s.Advance(now)
		for range sent(t, s) {
			times = append(times, now.Sub(start)/time.Second)
		}
	}
	if !slices.Equal(times, []time.Duration{30, 60, 90, 120}) || !errors.Is(s.Err(), CloseDeadTimer) {
		t.Errorf("sent at %d, then %v", times, s.Err())
	}
}

func TestSessionEnds(t *testing.T) {
	twoLists := someOpen.Message()
	twoLists.Objects[0] = twoLists.Objects[0].withTLV(tlvObjectiveList, []byte{0, 1})
	for name, c := range map[string]struct {
		up    bool
		input []byte
		want  error
	}{
		"no Open":          {false, nil, ErrNoOpen},
		"no Keepalive":     {false, someOpen.Message().Append(nil), ErrNoKeepalive},
		"request too soon": {false, someRequest.Message().Append(nil), ErrInvalidOpen},
		"two OF-Lists":     {false, twoLists.Append(nil), ErrInvalidOpen},
		"not PCEP":         {false, []byte("GET / HTTP/1.1\r\n"), ErrInvalidOpen},
		"refused":          {false, Complaint{Code: ErrSecondSession}.Message().Append(nil), ErrSecondSession},
		"malformed":        {true, fromHex(t, "20030008 02120002"), CloseMalformed},
		"unknown messages": {true, slices.Repeat(Message{Type: 99}.Append(nil), 5), CloseUnknownMessages},
	} {
		s := NewSession(someOpen, start)
		if c.up {
			s = upSession(t)
		}
		s.Receive(c.input, start)
		if s.Advance(start.Add(time.Minute)); s.State() != Closed || !errors.Is(s.Err(), c.want) {
			t.Errorf("%s: state %v, %v; want %v", name, s.State(), s.Err(), c.want)
		}
	}
}

func TestSessionAdoptsProposedTimersOnce(t *testing.T) {
	s := NewSession(someOpen, start)
	s.TakeOutput()
	proposal := Complaint{Code: ErrNegotiable}.Message()
	proposal.Objects = append(proposal.Objects, Open{Keepalive: 5 * time.Second, DeadTimer: 20 * time.Second}.Message().Objects...)
	s.Receive(proposal.Append(nil), start)
	if open, err := ParseOpen(sent(t, s)[0]); err != nil || open.Keepalive != 5*time.Second || len(open.Objectives) != 3 {
		t.Errorf("second Open: %v, %v", open, err)
	}
	if s.Receive(proposal.Append(nil), start); !errors.Is(s.Err(), ErrBadProposal) {
		t.Errorf("after a second proposal: %v", s.Err())
	}
}

func FuzzStream(f *testing.F) {
	for _, message := range []Message{someOpen.Message(), someRequest.Message(), someReply.Message(), Complaint{[]RequestID{1}, ErrNoOpen}.Message()} {
		f.Add(message.Append(nil))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		NewSession(someOpen, start).Receive(data, start)
		for _, message := range upSession(t).Receive(data, start) {
			if again := reparse(t, message.Append(nil)); !cmp.Equal(again, message) {
				t.Errorf("%v came back as %v", message, again)
			}
			_, _ = ParseOpen(message)
			_, _, _ = ParseRequests(message)
			_, _ = ParseReplies(message)
			_, _ = ParseComplaints(message)
		}
	})
}
