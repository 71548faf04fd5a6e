package qosroute

import "math"

// minHeap is the priority queue of the searches: a binary heap of indexes, ordered by cost. The
// children of position i are at 2i+1 and 2i+2, and neither costs less than i.
//
// It has no decrease-key operation. A search pushes an item again when it finds a lower cost, and
// skips the stale entry later. container/heap is not used because it allocates for each push.
type minHeap []heapEntry

type heapEntry struct {
	cost Cost
	item int32
}

func (h *minHeap) push(cost Cost, item int32) {
	heap := append(*h, heapEntry{})

	// Move the free position up until its parent costs no more than the new entry.
	free := len(heap) - 1
	for free > 0 {
		parent := (free - 1) / 2
		if heap[parent].cost <= cost {
			break
		}
		heap[free] = heap[parent]
		free = parent
	}
	heap[free] = heapEntry{cost: cost, item: item}
	*h = heap
}

// pop removes and returns the item of least cost. The heap must not be empty.
func (h *minHeap) pop() int32 {
	heap := *h
	cheapest := heap[0].item
	last := heap[len(heap)-1]
	heap = heap[:len(heap)-1]
	*h = heap
	if len(heap) == 0 {
		return cheapest
	}

	// Move the free position down from the root until the last entry fits there.
	free := 0
	for child := 1; child < len(heap); child = 2*free + 1 {
		if child+1 < len(heap) && heap[child+1].cost < heap[child].cost {
			child++
		}
		if last.cost <= heap[child].cost {
			break
		}
		heap[free] = heap[child]
		free = child
	}
	heap[free] = last
	return cheapest
}

// floatToCost lets a non-negative float be the key of a search. The bit patterns of such floats
// are in the same order as their values. The result can be compared, but not added.
func floatToCost(value float64) Cost { return Cost(math.Float64bits(value)) }

// costToFloat is the inverse of floatToCost.
func costToFloat(cost Cost) float64 { return math.Float64frombits(uint64(cost)) }
