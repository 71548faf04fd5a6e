// Package heap has a binary min-heap that neither boxes its items nor calls a
// comparison function.
package heap

import "cmp"

type item[P cmp.Ordered, V any] struct {
	priority P
	value    V
}

// Min yields the value with the lowest priority first. The zero value is empty.
type Min[P cmp.Ordered, V any] struct{ items []item[P, V] }

// Len returns the number of values.
func (h *Min[P, V]) Len() int { return len(h.items) }

// Lowest returns the lowest priority. The heap must not be empty.
func (h *Min[P, V]) Lowest() P { return h.items[0].priority }

// Push adds a value.
func (h *Min[P, V]) Push(priority P, value V) {
	at := len(h.items)
	h.items = append(h.items, item[P, V]{})
	for parent := (at - 1) / 2; at > 0 && priority < h.items[parent].priority; parent = (at - 1) / 2 {
		h.items[at], at = h.items[parent], parent
	}
	h.items[at] = item[P, V]{priority, value}
}

// Pop removes the value with the lowest priority. The heap must not be empty.
func (h *Min[P, V]) Pop() (P, V) {
	size := len(h.items) - 1
	top, moved, at := h.items[0], h.items[size], 0
	for child := 1; child < size; child = 2*at + 1 {
		if child+1 < size && h.items[child+1].priority < h.items[child].priority {
			child++
		}
		if moved.priority <= h.items[child].priority {
			break
		}
		h.items[at], at = h.items[child], child
	}
	h.items[at] = moved
	h.items = h.items[:size]
	return top.priority, top.value
}
