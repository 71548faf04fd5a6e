package qosroute

// frontier is a binary min-heap of small integers.
type frontier []candidate

type candidate struct {
	cost Cost
	item int32
}

func (f *frontier) push(cost Cost, item int32) {
	heap := append(*f, candidate{})
	at := len(heap) - 1
	for ; at > 0 && cost < heap[(at-1)/2].cost; at = (at - 1) / 2 {
		heap[at] = heap[(at-1)/2]
	}
	heap[at], *f = candidate{cost, item}, heap
}

func (f *frontier) pop() int32 {
	heap := *f
	top, moved, at := heap[0].item, heap[len(heap)-1], 0
	if heap = heap[:len(heap)-1]; len(heap) > 0 {
		for child := 1; child < len(heap); child = 2*at + 1 {
			if child+1 < len(heap) && heap[child+1].cost < heap[child].cost {
				child++
			}
			if moved.cost <= heap[child].cost {
				break
			}
			heap[at], at = heap[child], child
		}
		heap[at] = moved
	}
	*f = heap
	return top
}
