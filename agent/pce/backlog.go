package pce

import (
	"maps"
	"slices"
	"time"

	"ospfte/agent/internal/compute"
	"ospfte/pcc/pcep"
)

// The limits of one session. A set counts towards its backlog with each request that it names.
const (
	MaxSetSize = compute.MaxSetSize
	maxBacklog = 4 * MaxSetSize
)

// job is one request, or all the sets that share requests with each other.
type job struct {
	pcep.Batch
	missing  map[pcep.RequestID]bool
	deadline time.Time
	weight   int
}

func (j *job) ids() (ids []pcep.RequestID) {
	for i := range j.Requests {
		ids = append(ids, j.Requests[i].ID)
	}
	return ids
}

// backlog is the work of one session.
type backlog struct {
	ready   []*job
	forming []*job
	members map[pcep.RequestID]*job // of those that are forming
	weight  int
}

func weigh(batch pcep.Batch) (weight int) {
	for _, set := range batch.Sets {
		weight += 1 + len(set.Requests) + len(set.Metrics)
	}
	for i := range batch.Requests {
		weight += weighRequest(&batch.Requests[i])
	}
	return weight
}

func weighRequest(r *pcep.Request) int {
	return 1 + (len(r.Metrics)+len(r.Include)+len(r.Exclude)+len(r.Current))/16
}

// add takes in a batch, unless it is too much.
func (b *backlog) add(batch pcep.Batch, deadline time.Time) bool {
	if b.weight+weigh(batch) > maxBacklog {
		return false
	}
	b.weight += weigh(batch)
	for _, set := range batch.Sets {
		b.form(set, deadline)
	}
	for _, request := range batch.Requests {
		j := b.members[request.ID]
		if j == nil || !j.missing[request.ID] {
			j = &job{}
			b.ready = append(b.ready, j)
		}
		j.Requests, j.weight = append(j.Requests, request), j.weight+weighRequest(&request)
		delete(j.missing, request.ID)
	}
	b.ready = append(b.ready, b.takeForming(func(j *job) bool { return len(j.missing) == 0 })...)
	return true
}

func (b *backlog) form(set pcep.Set, deadline time.Time) {
	if b.members == nil {
		b.members = make(map[pcep.RequestID]*job)
	}
	j := &job{Batch: pcep.Batch{Sets: []pcep.Set{set}}, missing: make(map[pcep.RequestID]bool), deadline: deadline}
	j.weight, b.forming = weigh(j.Batch), append(b.forming, j)
	for _, id := range set.Requests {
		if other := b.members[id]; other == nil {
			b.members[id], j.missing[id] = j, true
		} else if other != j {
			j = b.merge(j, other)
		}
	}
}

// merge moves the lighter job into the heavier, and leaves it empty.
func (b *backlog) merge(from, into *job) *job {
	if from.weight > into.weight {
		from, into = into, from
	}
	for _, id := range slices.AppendSeq(from.ids(), maps.Keys(from.missing)) {
		b.members[id] = into
	}
	maps.Copy(into.missing, from.missing)
	into.Sets, into.Requests, into.weight = append(into.Sets, from.Sets...), append(into.Requests, from.Requests...), into.weight+from.weight
	*from = job{}
	return into
}

func (b *backlog) takeForming(wanted func(*job) bool) (taken []*job) {
	b.forming = slices.DeleteFunc(b.forming, func(j *job) bool {
		if !wanted(j) {
			return false
		}
		for _, id := range slices.AppendSeq(j.ids(), maps.Keys(j.missing)) {
			delete(b.members, id)
		}
		if b.weight -= j.weight; len(j.Requests) > 0 {
			taken, b.weight = append(taken, j), b.weight+j.weight
		}
		return true
	})
	return taken
}

// drop removes and returns the jobs that are unwanted, be they ready or not.
func (b *backlog) drop(unwanted func(*job) bool) []*job {
	dropped := b.takeForming(unwanted)
	b.ready = slices.DeleteFunc(b.ready, func(j *job) bool {
		if !unwanted(j) {
			return false
		}
		dropped = append(dropped, j)
		return true
	})
	for _, j := range dropped {
		b.weight -= j.weight
	}
	return dropped
}

// pop removes the first job that is ready.
func (b *backlog) pop() {
	b.weight -= b.ready[0].weight
	b.ready[0], b.ready = nil, b.ready[1:]
}
