// Package fifo has a queue that gives its memory back after a burst.
package fifo

import "slices"

// keptCapacity is what an empty queue may hold on to.
const keptCapacity = 256

// Queue is a first-in, first-out queue. The zero value is empty.
type Queue[T any] struct {
	items []T
	head  int
}

// Len returns the number of queued items.
func (q *Queue[T]) Len() int { return len(q.items) - q.head }

// Push adds an item at the back.
func (q *Queue[T]) Push(item T) {
	if len(q.items) == cap(q.items) && q.head > len(q.items)/2 {
		q.items, q.head = slices.Delete(q.items, 0, q.head), 0
	}
	q.items = append(q.items, item)
}

// Front returns the oldest item. The queue must not be empty.
func (q *Queue[T]) Front() T { return q.items[q.head] }

// Pop removes and returns the oldest item. The queue must not be empty.
func (q *Queue[T]) Pop() T {
	item := q.items[q.head]
	clear(q.items[q.head : q.head+1])
	if q.head++; q.head == len(q.items) {
		q.items, q.head = q.items[:0], 0
		if cap(q.items) > keptCapacity {
			q.items = nil
		}
	}
	return item
}

// DeleteFunc removes the items for which unwanted is true.
func (q *Queue[T]) DeleteFunc(unwanted func(T) bool) {
	kept := slices.DeleteFunc(q.items[q.head:], unwanted)
	q.items, q.head = append([]T(nil), kept...), 0
}
