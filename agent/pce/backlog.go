package pce

import (
	"maps"
	"slices"
	"time"

	"ospfte/agent/internal/compute"
	"ospfte/pcc/pcep"
)

// A backlog's size is measured by weight, which is roughly the number of requests in it.
const (
	// maxBacklog is the most weight that one session may have queued.
	maxBacklog = 4 * MaxSetSize
	// itemsPerRequest is how many metrics, hops or exclusions weigh as much as one request.
	itemsPerRequest = 16
)

func batchWeight(batch pcep.Batch) int {
	weight := 0
	for _, set := range batch.Sets {
		weight += setWeight(set)
	}
	for i := range batch.Requests {
		weight += requestWeight(&batch.Requests[i])
	}
	return weight
}

// setWeight counts each request that an SVEC names, since the backlog must track each of them.
func setWeight(set pcep.Set) int {
	return 1 + len(set.Requests) + len(set.Metrics)
}

func requestWeight(r *pcep.Request) int {
	items := len(r.Metrics) + len(r.Include) + len(r.Exclude) + len(r.Current)
	return 1 + items/itemsPerRequest
}

// job is what is computed in one go: a single request, or the SVECs that share requests with each
// other, together with all their requests.
type job struct {
	pcep.Batch
	missing  map[pcep.RequestID]bool // the requests that an SVEC names, and that have not arrived
	deadline time.Time               // when the SyncTimer expires, if requests are missing
	weight   int
}

func (j *job) isComplete() bool { return len(j.missing) == 0 }

// receivedIDs returns the IDs of the requests that have arrived.
func (j *job) receivedIDs() []pcep.RequestID {
	return compute.RequestIDs(j.Batch)
}

// allIDs returns the IDs of the requests that have arrived, and of those that are missing.
func (j *job) allIDs() []pcep.RequestID {
	return slices.AppendSeq(j.receivedIDs(), maps.Keys(j.missing))
}

// backlog is the jobs of one session that have not yet gone to its worker. The requests of an SVEC
// may arrive in several PCReq messages (RFC 5440 7.13.3), so its job is incomplete until all have.
type backlog struct {
	ready          []*job // in the order in which to compute them
	incomplete     []*job // in order of their deadlines
	incompleteByID map[pcep.RequestID]*job
	weight         int // of all the jobs
}

// add queues the content of a PCReq. Its SVECs wait for their requests until the deadline.
// If the backlog has no room for all of the batch, add queues nothing and returns false.
func (b *backlog) add(batch pcep.Batch, deadline time.Time) bool {
	weight := batchWeight(batch)
	if b.weight+weight > maxBacklog {
		return false
	}
	b.weight += weight

	for _, set := range batch.Sets {
		b.addSet(set, deadline)
	}
	for i := range batch.Requests {
		b.addRequest(&batch.Requests[i])
	}

	completed := b.takeIncomplete((*job).isComplete)
	b.ready = append(b.ready, completed...)
	return true
}

// addSet starts an incomplete job for an SVEC, and merges it with every incomplete job that names
// one of the same requests.
func (b *backlog) addSet(set pcep.Set, deadline time.Time) {
	if b.incompleteByID == nil {
		b.incompleteByID = make(map[pcep.RequestID]*job)
	}
	j := &job{
		Batch:    pcep.Batch{Sets: []pcep.Set{set}},
		missing:  make(map[pcep.RequestID]bool),
		deadline: deadline,
		weight:   setWeight(set),
	}
	b.incomplete = append(b.incomplete, j)

	for _, id := range set.Requests {
		switch other := b.incompleteByID[id]; {
		case other == nil:
			b.incompleteByID[id] = j
			j.missing[id] = true
		case other != j:
			j = b.merge(j, other)
		}
	}
}

// addRequest adds a request to the job that is waiting for it, or else queues it as a job of its own.
func (b *backlog) addRequest(request *pcep.Request) {
	j := b.incompleteByID[request.ID]
	if j == nil || !j.missing[request.ID] {
		j = &job{}
		b.ready = append(b.ready, j)
	}

	j.Requests = append(j.Requests, *request)
	j.weight += requestWeight(request)
	delete(j.missing, request.ID)
}

// merge combines two incomplete jobs, and returns the result. It moves the lighter job into the
// heavier, so that many merges stay cheap. The lighter is left empty, for takeIncomplete to discard.
func (b *backlog) merge(from, into *job) *job {
	if from.weight > into.weight {
		from, into = into, from
	}

	for _, id := range from.allIDs() {
		b.incompleteByID[id] = into
	}
	maps.Copy(into.missing, from.missing)
	into.Sets = append(into.Sets, from.Sets...)
	into.Requests = append(into.Requests, from.Requests...)
	into.weight += from.weight

	*from = job{}
	return into
}

// takeIncomplete takes the jobs that match off the incomplete list, and returns them. Their weight
// stays in the backlog. A matching job with no request needs no reply, and is discarded instead.
func (b *backlog) takeIncomplete(matches func(*job) bool) []*job {
	var taken, kept []*job
	for _, j := range b.incomplete {
		if !matches(j) {
			kept = append(kept, j)
			continue
		}

		for _, id := range j.allIDs() {
			delete(b.incompleteByID, id)
		}
		if len(j.Requests) == 0 {
			b.weight -= j.weight
		} else {
			taken = append(taken, j)
		}
	}
	b.incomplete = kept
	return taken
}

// remove removes the jobs that match, whether incomplete or ready, and returns them.
func (b *backlog) remove(matches func(*job) bool) []*job {
	removed := b.takeIncomplete(matches)
	b.ready = slices.DeleteFunc(b.ready, func(j *job) bool {
		if !matches(j) {
			return false
		}
		removed = append(removed, j)
		return true
	})

	for _, j := range removed {
		b.weight -= j.weight
	}
	return removed
}

// removeFirstReady removes the job that has just gone to the worker.
func (b *backlog) removeFirstReady() {
	b.weight -= b.ready[0].weight
	b.ready[0] = nil // so that the array does not keep the job in memory
	b.ready = b.ready[1:]
}
