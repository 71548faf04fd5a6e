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

func request(r Request) Message { return Batch{Requests: []Request{r}}.Messages()[0] }

func reply(r Reply) Message { return Answers{Replies: []Reply{r}}.Messages()[0] }

var (
	someRequest = Request{
		ID: 7, Source: 0x0a000001, Destination: 0x0a000009, Bandwidth: 8 * te.Mbit, SupplyObjective: true,
		Goal: Goal{Objective: te.MinimumLoad, ObjectiveRequired: true},
	}
	fullRequest = Request{
		ID: 8, Source: 1, Destination: 2, Bandwidth: te.Gbit, Goal: Goal{te.MinimumCost, false, []Metric{{MetricHops, true, true, true, 4}}},
		Attributes: te.Some(Attributes{1, 2, 4, 3, 5}), Include: []te.Hop{{Address: 9}}, Current: []te.Hop{{Address: 3, Number: 6}}, CurrentBandwidth: te.Mbit,
		Exclude: []Exclusion{{Kind: ExcludeNode, Address: 4, Desired: true}, {Address: 5, Number: 2}, {Kind: ExcludeRiskGroup, RiskGroup: 77}},
	}
	someSet   = Set{Requests: []RequestID{7, 8}, Diversity: NodeDiverse, Goal: Goal{te.MinimumWorstLoad, true, []Metric{{Type: MetricWorstLoad, Value: 0.5}}}}
	someReply = Reply{
		ID: 7, Found: true, Route: []te.Hop{{Address: 0x0a000102}, {Address: 0x0a000202, Loose: true}}, Bandwidth: te.Gbit,
		Goal: Goal{Objective: te.MaximumBandwidth, Metrics: []Metric{{Type: MetricTE, Value: 30}}},
	}
)

func TestRequestBytes(t *testing.T) {
	want := fromHex(t, "2003002c 0212000c 00000080 00000007 0412000c 0a000001 0a000009 05120008 49742400 15120008 00020000")
	if got := request(someRequest).Append(nil); !slices.Equal(got, want) {
		t.Errorf("got  %x\nwant %x", got, want)
	}
}

func TestALargeBatchSurvivesTheWireInSeveralMessages(t *testing.T) {
	want := Batch{[]Set{someSet}, slices.Repeat([]Request{someRequest, fullRequest}, 1000)}
	var got Batch
	for _, message := range want.Messages() {
		part, err := ParseBatch(reparse(t, message.Append(nil)))
		if got.Sets, got.Requests = append(got.Sets, part.Sets...), append(got.Requests, part.Requests...); err != nil {
			t.Fatal(err)
		}
	}
	if diff := cmp.Diff(want, got); diff != "" || len(want.Messages()) != 3 {
		t.Errorf("%d messages: %.2000s", len(want.Messages()), diff)
	}
}

func TestRepliesSurviveTheWire(t *testing.T) {
	want := Answers{[]Set{someSet}, []Reply{someReply, {ID: 1}, {ID: 2, NoPath: UnknownSource | UnknownDestination}}}
	if got, err := ParseAnswers(reparse(t, want.Messages()[0].Append(nil))); err != nil || !cmp.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}

func classesOf(message Message) (classes []Class) {
	for _, object := range message.Objects {
		classes = append(classes, object.Class)
	}
	return classes
}

func TestRFC5541_3_2_ObjectiveAndMetricsOfASetFollowItsSVECAndOfARequestItsRP(t *testing.T) {
	want := []Class{
		ClassSVEC, ClassObjective, ClassMetric,
		ClassRP, ClassEndPoints, ClassLSPA, ClassBandwidth, ClassMetric, ClassObjective, ClassRRO, ClassBandwidth, ClassIRO, ClassXRO,
	}
	if got := classesOf(Batch{[]Set{someSet}, []Request{fullRequest}}.Messages()[0]); !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestFaultyRequestsGetTheirErrors(t *testing.T) {
	sound := request(someRequest).Objects
	with := func(object Object) []Object { return append(slices.Clone(sound), object) }
	optionalRP := sound[0]
	optionalRP.Required = false
	for name, c := range map[string]struct {
		objects []Object
		want    ErrorCode
	}{
		"no END-POINTS":           {sound[:1], ErrMissingEndPoints},
		"RP without P":            {[]Object{optionalRP, sound[1]}, ErrPFlagClear},
		"request 0":               {[]Object{newObject(ClassRP, true, 0, 0), sound[1]}, ErrUnknownRequest},
		"IPv6":                    {[]Object{sound[0], {Class: ClassEndPoints, Type: 2, Required: true}}, ErrUnsupportedType},
		"reoptimisation, no RRO":  {[]Object{newObject(ClassRP, true, rpReoptimise, 1), sound[1], sound[2]}, ErrMissingRRO},
		"infinite bandwidth":      {with(newObject(ClassBandwidth, true, 0x7f800000)), ErrUnsupportedParameter},
		"an AS to include":        {with(newObject(ClassIRO, true, 0x20040001)), ErrUnsupportedParameter},
		"load balancing":          {with(newObject(14, true, 0, 0)), ErrUnsupportedClass},
		"unknown required object": {with(newObject(200, true)), ErrUnknownClass},
		"unknown optional object": {with(newObject(200, false)), ErrorCode{}},
	} {
		if batch, err := ParseBatch(Message{MessageRequest, c.objects}); err != nil || batch.Requests[0].Fault != c.want {
			t.Errorf("%s: got %+v, %v; want %v", name, batch, err, c.want)
		}
	}
	if _, err := ParseBatch(Message{MessageRequest, sound[1:]}); !errors.Is(err, ErrMissingRP) {
		t.Errorf("no RP: %v", err)
	}
}

func TestRFC5541_2_2_RepeatedOFListIsRefusedWith1_1(t *testing.T) {
	twoLists, s := someOpen.Message(), NewSession(someOpen, Terms{}, start)
	twoLists.Objects[0] = twoLists.Objects[0].withTLV(tlvObjectiveList, []byte{0, 1})
	s.Receive(twoLists.Append(nil), start)
	if complaints, _ := ParseComplaints(sent(t, s)[1]); s.State() != Closed || complaints[0].Code != (ErrorCode{1, 1}) {
		t.Errorf("state %v after %v", s.State(), complaints)
	}
}

func TestTimersAreNegotiated(t *testing.T) {
	hasty, patient := Open{Keepalive: time.Second, DeadTimer: 4 * time.Second}, Open{}
	terms := Terms{MinKeepalive: 10 * time.Second, MaxDeadTimer: time.Minute}
	a, b := NewSession(hasty, terms, start), NewSession(patient, terms, start)
	for range 4 {
		b.Receive(slices.Clone(a.TakeOutput()), start)
		a.Receive(slices.Clone(b.TakeOutput()), start)
	}
	if local, peer := a.Opens(); a.State() != Up || b.State() != Up || local.Keepalive != 10*time.Second || peer.DeadTimer != time.Minute {
		t.Errorf("%v and %v, with %+v and %+v", a.State(), b.State(), local, peer)
	}
	stubborn := NewSession(someOpen, terms, start)
	if stubborn.Receive(hasty.Message().Append(hasty.Message().Append(nil)), start); !errors.Is(stubborn.Err(), ErrStillUnacceptable) {
		t.Errorf("the same Open again: %v", stubborn.Err())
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
	s := NewSession(someOpen, Terms{}, start)
	s.Receive(Message{Type: MessageKeepalive}.Append(someOpen.Message().Append(nil)), start)
	if messages := sent(t, s); s.State() != Up || len(messages) != 2 || messages[1].Type != MessageKeepalive {
		t.Fatalf("state %v after sending %v", s.State(), messages)
	}
	return s
}

func TestSessionTakesOneByteAtATime(t *testing.T) {
	s := NewSession(Open{}, Terms{}, start)
	var got []Message
	for _, octet := range reply(someReply).Append(reply(someReply).Append(Message{Type: MessageKeepalive}.Append(someOpen.Message().Append(nil)))) {
		got = append(got, s.Receive([]byte{octet}, start)...)
	}
	if _, peer := s.Opens(); !cmp.Equal(peer, someOpen) || !cmp.Equal(got, []Message{reply(someReply), reply(someReply)}) {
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
	for name, c := range map[string]struct {
		up    bool
		input []byte
		want  error
	}{
		"no Open":          {false, nil, ErrNoOpen},
		"no Keepalive":     {false, someOpen.Message().Append(nil), ErrNoKeepalive},
		"request too soon": {false, request(someRequest).Append(nil), ErrInvalidOpen},
		"StartTLS":         {false, Message{Type: MessageStartTLS}.Append(nil), ErrNoTLS},
		"late StartTLS":    {true, Message{Type: MessageStartTLS}.Append(nil), ErrLateStartTLS},
		"not PCEP":         {false, []byte("GET / HTTP/1.1\r\n"), ErrInvalidOpen},
		"refused":          {false, Complaint{Code: ErrSecondSession}.Messages()[0].Append(nil), ErrSecondSession},
		"malformed":        {true, fromHex(t, "20030008 02120002"), CloseMalformed},
		"unknown messages": {true, slices.Repeat(Message{Type: 99}.Append(nil), 5), CloseUnknownMessages},
	} {
		s := NewSession(someOpen, Terms{}, start)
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
	s := NewSession(someOpen, Terms{}, start)
	s.TakeOutput()
	proposal := Complaint{Code: ErrNegotiable}.Messages()[0]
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
	for _, message := range []Message{
		someOpen.Message(), Batch{[]Set{someSet}, []Request{fullRequest}}.Messages()[0], reply(someReply),
		Complaint{Requests: []RequestID{1}, Code: ErrNoOpen}.Messages()[0], Notice{Overloaded, []RequestID{1}, time.Second}.Messages()[0],
	} {
		f.Add(message.Append(nil))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		NewSession(someOpen, Terms{}, start).Receive(data, start)
		for _, message := range upSession(t).Receive(data, start) {
			if again := reparse(t, message.Append(nil)); !cmp.Equal(again, message) {
				t.Errorf("%v came back as %v", message, again)
			}
			_, _ = ParseOpen(message)
			_, _ = ParseBatch(message)
			_, _ = ParseNotices(message)
			_, _ = ParseAnswers(message)
			_, _ = ParseComplaints(message)
		}
	})
}
