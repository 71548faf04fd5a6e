package pce

import (
	"net"
	"net/netip"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"ospfte/agent/internal/compute/computetest"
	"ospfte/pcc/pcep"
	"ospfte/te"
)

// caller is a client that sends messages as they are.
type caller struct {
	*testing.T
	*pcep.Conn
}

func call(t *testing.T, changes ...func(*Config)) caller {
	t.Helper()
	_, address, _ := serve(t, "127.0.0.0/8", changes...)
	connection, err := net.Dial("tcp4", address.String())
	if err != nil {
		t.Fatal(err)
	}
	conn, err := pcep.Establish(t.Context(), connection, pcep.Open{}, pcep.Terms{})
	if err != nil {
		t.Fatal(err)
	}
	return caller{t, conn}
}

func (c caller) send(messages ...pcep.Message) {
	c.Helper()
	if err := c.Send(c.Context(), messages...); err != nil {
		c.Fatal(err)
	}
}

func (c caller) answers() pcep.Answers {
	c.Helper()
	message := <-c.Messages()
	answers, err := pcep.ParseAnswers(message)
	if err != nil || message.Type != pcep.MessageReply {
		c.Fatalf("got %+v, %v", message, err)
	}
	return answers
}

// wantRefusal also wants that no reply follows it: the next one is to a request of its own.
func (c caller) wantRefusal(want pcep.ErrorCode, messages ...pcep.Message) {
	c.Helper()
	c.send(messages...)
	if got, err := pcep.ParseComplaints(<-c.Messages()); err != nil || got[0].Code != want || got[0].Requests[0] != 1 {
		c.Fatalf("got %+v, %v; want %v", got, err, want)
	}
	if c.send(pcep.Batch{Requests: []pcep.Request{{ID: 99}}}.Messages()...); c.answers().Replies[0].ID != 99 {
		c.Error("the request was not discarded")
	}
}

func (c caller) wantApplied(want te.Objective, via te.Addr, messages ...pcep.Message) {
	c.Helper()
	if c.send(messages...); !slices.ContainsFunc(c.answers().Replies, func(r pcep.Reply) bool { return r.Objective == want && r.Route[0].Address == via }) {
		c.Errorf("want %v by %v", want, via)
	}
}

func single(objective te.Objective, required bool) pcep.Message {
	goal := pcep.Goal{Objective: objective, ObjectiveRequired: required}
	return pcep.Batch{Requests: []pcep.Request{{ID: 1, Source: 1, Destination: 5, SupplyObjective: true, Goal: goal}}}.Messages()[0]
}

func onlyForLoopback(objectives ...te.Objective) func(*Config) {
	return func(c *Config) {
		c.Clients = []Client{{Addresses: netip.MustParsePrefix("127.0.0.1/32"), Policy: Policy{Allowed: objectives, Default: te.MinimumCost}}}
	}
}

func TestRFC5541_2_2_OFListAppearsOnceWithWhatThePeerMayUse(t *testing.T) {
	if all, some := call(t).Peer, call(t, onlyForLoopback(3, 5)).Peer; len(all.Objectives) != 6 || !slices.Equal(some.Objectives, []te.Objective{3, 5}) {
		t.Errorf("got %v and %v", all, some)
	}
}

func TestRFC5541_3_1_1_RequiredObjectiveIsApplied(t *testing.T) {
	c := call(t)
	for objective, via := range map[te.Objective]te.Addr{1: 102, 2: 103, 3: 104, 6: 102} {
		c.wantApplied(objective, via, single(objective, true))
	}
}

func TestRFC5541_3_1_1_UnknownOFObjectFollowsItsPFlag(t *testing.T) {
	c, required, optional := call(t), single(2, true), single(2, false)
	required.Objects[2].Type, optional.Objects[2].Type = 9, 9
	c.wantRefusal(pcep.ErrorCode{Type: 3, Value: 2}, required)
	c.wantApplied(te.MinimumCost, 102, optional)
}

func TestRFC5541_3_1_1_UnknownRequiredObjectiveGets3_4(t *testing.T) {
	call(t).wantRefusal(pcep.ErrorCode{Type: 3, Value: 4}, single(99, true))
}

func TestRFC5541_3_1_1_UnsupportedRequiredObjectiveGets4_4(t *testing.T) {
	batch := computetest.TwoRequests(0, 0)
	batch.Sets[0].Goal = pcep.Goal{Objective: te.MaximumBandwidth, ObjectiveRequired: true}
	call(t).wantRefusal(pcep.ErrorCode{Type: 4, Value: 4}, batch.Messages()...)
}

func TestRFC5541_3_1_1_ForbiddenObjectiveGets5_3IfRequiredAndElseAnother(t *testing.T) {
	c := call(t, onlyForLoopback(te.MaximumBandwidth))
	c.wantRefusal(pcep.ErrorCode{Type: 5, Value: 3}, single(2, true))
	c.wantApplied(te.MaximumBandwidth, 104, single(2, false))
}

func TestRFC5541_3_2_ReplyHasSVECThenOFThenMetricsAndRepeatsNeither(t *testing.T) {
	c, batch := call(t), computetest.TwoRequests(40*te.Mbit, 0)
	batch.Sets[0].Goal = pcep.Goal{Objective: te.MinimumTotalCost}
	for kind := pcep.MetricConsumption; kind <= pcep.MetricTotalTE; kind++ {
		batch.Sets[0].Metrics = append(batch.Sets[0].Metrics, pcep.Metric{Type: kind, Computed: true})
	}
	c.send(batch.Messages()...)
	message := <-c.Messages()
	var classes []pcep.Class
	for _, object := range message.Objects {
		classes = append(classes, object.Class)
	}
	if !slices.Equal(classes, []pcep.Class{11, 21, 6, 6, 6, 6, 2, 7, 5, 2, 7, 5}) {
		t.Errorf("classes %v", classes)
	}
	// Of the two costs, the IGP's is named first, and so is minimised. Before, 2 x (50 + 10 + 600) Mbit/s were in use.
	want := pcep.Goal{Objective: te.MinimumTotalCost, Metrics: []pcep.Metric{
		{Type: 4, Value: (1320 + 160) * 1e6 / 8}, {Type: 5, Value: 0.68}, {Type: 6, Value: 4}, {Type: 7, Value: 36},
	}}
	if answers, _ := pcep.ParseAnswers(message); !cmp.Equal(answers.Sets[0].Goal, want) {
		t.Errorf("got %+v", answers.Sets)
	}
}

func TestRFC5541_3_3_1_ObjectiveIsSuppliedOnRequestOnly(t *testing.T) {
	c := call(t)
	c.wantApplied(te.MinimumCost, 102, single(0, false))
	c.wantApplied(0, 102, pcep.Batch{Requests: []pcep.Request{{ID: 1, Source: 1, Destination: 5}}}.Messages()...)
}

func TestRFC5541_3_3_1_ForbiddenSupplyGets5_4(t *testing.T) {
	call(t, func(c *Config) { c.Policy.Secretive = true }).wantRefusal(pcep.ErrorCode{Type: 5, Value: 4}, single(0, false))
}

func TestRFC5541_5_MetricsOfASetAreBounds(t *testing.T) {
	c := call(t)
	for metric, want := range map[pcep.Metric][]te.Addr{
		{Type: 4, Value: 185e6}: {102, 103}, {Type: 4, Value: 184e6}: nil, {Type: 5, Value: 0.65}: {103, 104}, {Type: 5, Value: 0.6}: nil,
		{Type: 6, Value: 12}: {103, 104}, {Type: 6, Value: 3}: nil, {Type: 7, Value: 12}: {102, 103}, {Type: 7, Value: 11}: nil,
	} {
		batch := computetest.TwoRequests(40*te.Mbit, pcep.LinkDiverse)
		metric.Bound, metric.Required = true, true
		batch.Sets[0].Metrics = []pcep.Metric{metric}
		if c.send(batch.Messages()...); !slices.Equal(firstHops(c.answers()), want) {
			t.Errorf("%+v: want %v", metric, want)
		}
	}
}

func firstHops(answers pcep.Answers) (hops []te.Addr) {
	for _, reply := range answers.Replies {
		if reply.Found {
			hops = append(hops, reply.Route[0].Address)
		}
	}
	slices.Sort(hops)
	return hops
}

func TestRFC5541_8_1_DiscoveryOfObjectivesCanBeTurnedOff(t *testing.T) {
	c := call(t, func(c *Config) { c.HideObjectives = true })
	if c.wantApplied(te.MinimumLoad, 103, single(te.MinimumLoad, true)); c.Peer.Objectives != nil {
		t.Errorf("OF-List %v", c.Peer.Objectives)
	}
}

func TestRFC5541_8_1_DefaultObjectiveIsConfigurable(t *testing.T) {
	call(t, func(c *Config) { c.Policy.Default = te.MinimumLoad }).wantApplied(te.MinimumLoad, 103, single(99, false))
}
