package qosroute

import (
	"cmp"

	"ospfte/te"
)

// label is the best known way to a node.
type label struct {
	cost          Cost
	links         int32
	node          te.NodeID
	via           te.LinkID
	reached, done bool
}

func (l label) compare(other label) int {
	return cmp.Or(cmp.Compare(l.cost, other.cost), cmp.Compare(l.links, other.links))
}

// labelHeap is a heap.Interface whose users append and read labels themselves,
// so that none is boxed.
type labelHeap []label

func (h *labelHeap) Len() int           { return len(*h) }
func (h *labelHeap) Less(i, j int) bool { return (*h)[i].compare((*h)[j]) < 0 }
func (h *labelHeap) Swap(i, j int)      { (*h)[i], (*h)[j] = (*h)[j], (*h)[i] }
func (h *labelHeap) Push(any)           { panic("append, then call heap.Fix") }

func (h *labelHeap) Pop() any {
	*h = (*h)[:len(*h)-1]
	return nil
}
