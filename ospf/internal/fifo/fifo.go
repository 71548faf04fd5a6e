// Package fifo has a queue that releases its memory after a burst.
package fifo

import "slices"

// keptCapacity is the largest buffer, in items, that an empty queue keeps.
const keptCapacity = 256

// Queue is a first-in, first-out queue. The zero value is empty.
type Queue[T any] struct {
	items []T
	head  int // the items before it have been popped
}

// Len returns the number of queued items.
func (q *Queue[T]) Len() int { return len(q.items) - q.head }

// Push adds an item at the back.
func (q *Queue[T]) Push(item T) {
	// Reuse the space of popped items, rather than grow, once it is most of the buffer.
	if len(q.items) == cap(q.items) && q.head > len(q.items)/2 {
		q.items = slices.Delete(q.items, 0, q.head)
		q.head = 0
	}
	q.items = append(q.items, item)
}

// Front returns the oldest item. The queue must not be empty.
func (q *Queue[T]) Front() T { return q.items[q.head] }

// Pop removes and returns the oldest item. The queue must not be empty.
func (q *Queue[T]) Pop() T {
	item := q.items[q.head]
	clear(q.items[q.head : q.head+1]) // lets the garbage collector free what the item points to
	q.head++

	if q.head == len(q.items) {
		q.items = q.items[:0]
		q.head = 0
		if cap(q.items) > keptCapacity {
			q.items = nil
		}
	}
	return item
}

// DeleteFunc removes the items for which unwanted is true, and shrinks the buffer to fit.
func (q *Queue[T]) DeleteFunc(unwanted func(T) bool) {
	kept := slices.DeleteFunc(q.items[q.head:], unwanted)
	q.items = append([]T(nil), kept...)
	q.head = 0
}
