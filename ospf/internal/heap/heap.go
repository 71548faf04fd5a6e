// Package heap has a binary min-heap that neither boxes its items nor calls a
// comparison function.
package heap

import "cmp"

type item[P cmp.Ordered, V any] struct {
	priority P
	value    V
}

// Min yields the value with the lowest priority first. The zero value is empty.
type Min[P cmp.Ordered, V any] struct {
	items []item[P, V] // the children of item i are 2i+1 and 2i+2
}

// Len returns the number of values.
func (h *Min[P, V]) Len() int { return len(h.items) }

// Lowest returns the lowest priority. The heap must not be empty.
func (h *Min[P, V]) Lowest() P { return h.items[0].priority }

// Push adds a value.
func (h *Min[P, V]) Push(priority P, value V) {
	at := len(h.items)
	h.items = append(h.items, item[P, V]{})

	// Sift up: move parents down until the free position is right for the new item.
	for at > 0 {
		parent := (at - 1) / 2
		if h.items[parent].priority <= priority {
			break
		}
		h.items[at] = h.items[parent]
		at = parent
	}
	h.items[at] = item[P, V]{priority: priority, value: value}
}

// Pop removes the value with the lowest priority. The heap must not be empty.
func (h *Min[P, V]) Pop() (P, V) {
	size := len(h.items) - 1
	top := h.items[0]
	last := h.items[size]

	// Sift down: move children up until the free position is right for the last item.
	at := 0
	for child := 1; child < size; child = 2*at + 1 {
		if child+1 < size {
			child += oneIf(h.items[child+1].priority < h.items[child].priority)
		}
		if last.priority <= h.items[child].priority {
			break
		}
		h.items[at] = h.items[child]
		at = child
	}
	h.items[at] = last
	h.items = h.items[:size]
	return top.priority, top.value
}

// oneIf compiles without a branch. Which child is the lower cannot be predicted.
func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
