package pce

import (
	"slices"
	"testing"
	"time"

	"ospfte/agent/internal/compute/computetest"
	"ospfte/pcc/pcep"
	"ospfte/te"
)

func TestSetMayComeInSeveralMessagesAndSVECs(t *testing.T) {
	c, batch := call(t), computetest.TwoRequests(te.Mbit, pcep.RiskDiverse)
	batch.Sets = append(batch.Sets, pcep.Set{Requests: []pcep.RequestID{2, 3}})
	c.send(batch.Messages()...)
	c.wantApplied(te.MinimumCost, 102, pcep.Batch{Requests: []pcep.Request{{ID: 9, Source: 1, Destination: 5, SupplyObjective: true}}}.Messages()...)
	c.send(pcep.Batch{Requests: []pcep.Request{{ID: 3, Source: 1, Destination: 5}}}.Messages()...)
	if got := firstHops(c.answers()); !slices.Equal(got, []te.Addr{102, 102, 104}) {
		t.Errorf("got %v", got)
	}
}

func TestIncompleteSetTimesOut(t *testing.T) {
	batch := computetest.TwoRequests(0, 0)
	batch.Requests = batch.Requests[:1]
	call(t, func(c *Config) { c.SyncTimeout = time.Millisecond }).wantRefusal(pcep.ErrMissingRequest, batch.Messages()...)
}

func (c caller) wantNotice(kind pcep.NoticeKind, requests int) {
	c.Helper()
	if got, err := pcep.ParseNotices(<-c.Messages()); err != nil || len(got) != 1 || got[0].Kind != kind || len(got[0].Requests) != requests {
		c.Fatalf("got %+v, %v; want %#x", got, err, kind)
	}
}

// A set that never completes fills the backlog, and cancelling one of its requests empties it.
func TestOverloadAndCancellation(t *testing.T) {
	c, batch := call(t), computetest.TwoRequests(0, 0)
	for id := range pcep.RequestID(maxBacklog - 1000) {
		batch.Sets[0].Requests = append(batch.Sets[0].Requests, id+10)
	}
	c.send(batch.Messages()...)
	c.send(pcep.Batch{Requests: slices.Repeat([]pcep.Request{{ID: 5}}, 1000)}.Messages()...)
	c.wantNotice(pcep.Overloaded, 0)
	c.wantNotice(pcep.CancelledByPCE, 1000)
	c.send(pcep.Notice{Kind: pcep.CancelledByPCC, Requests: []pcep.RequestID{1}}.Messages()...)
	c.wantNotice(pcep.CancelledByPCE, 1)
	c.wantNotice(pcep.Recovered, 0)
	c.wantApplied(te.MinimumCost, 102, single(0, false))
}

func FuzzRequests(f *testing.F) {
	f.Add(computetest.TwoRequests(te.Mbit, pcep.NodeDiverse).Messages()[0].Append(single(5, true).Append(nil)))
	f.Add(pcep.Batch{Requests: []pcep.Request{{
		ID: 1, Source: 1, Destination: 5, Include: []te.Hop{{Address: 3}}, Exclude: []pcep.Exclusion{{Address: 102}}, Current: []te.Hop{{Address: 102}},
	}}}.Messages()[0].Append(nil))
	f.Fuzz(func(t *testing.T, stream []byte) {
		var work backlog
		for {
			message, length, err := pcep.ParseMessage(stream)
			batch, batchErr := pcep.ParseBatch(message)
			if stream = stream[length:]; err != nil || batchErr != nil {
				break
			}
			work.add(batch, time.Time{})
		}
		for _, j := range work.ready {
			answers, fault := Answer(computetest.Diamond(), j.Batch, DefaultPolicy())
			if fault == (pcep.ErrorCode{}) && answers.Replies[0].Found {
				if _, err := Verify(computetest.Diamond(), j.Batch, answers.Replies); err != nil {
					t.Errorf("%#v: %v", j.Batch, err)
				}
			}
		}
		if work.remove(func(*job) bool { return true }); work.weight != 0 || len(work.incompleteByID) > 0 {
			t.Errorf("left over: %+v", work)
		}
	})
}
