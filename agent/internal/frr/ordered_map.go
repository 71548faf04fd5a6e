package frr

import "iter"

// orderedMap is a map that remembers the order of insertion, so that the output follows the order
// of FRR's file. The zero value is an empty map.
type orderedMap[K comparable, V any] struct {
	keys   []K
	values map[K]*V
}

func (m *orderedMap[K, V]) len() int {
	return len(m.keys)
}

// get returns the value of a key, or nil.
func (m *orderedMap[K, V]) get(key K) *V {
	return m.values[key]
}

// getOrAdd returns the value of a key. A new key is added with the zero value.
func (m *orderedMap[K, V]) getOrAdd(key K) *V {
	if m.values == nil {
		m.values = make(map[K]*V)
	}
	if m.values[key] == nil {
		m.keys = append(m.keys, key)
		m.values[key] = new(V)
	}
	return m.values[key]
}

// set stores a value. A key that exists keeps its position.
func (m *orderedMap[K, V]) set(key K, value V) {
	*m.getOrAdd(key) = value
}

// all iterates in the order of insertion.
func (m *orderedMap[K, V]) all() iter.Seq2[K, *V] {
	return func(yield func(K, *V) bool) {
		for _, key := range m.keys {
			if !yield(key, m.values[key]) {
				return
			}
		}
	}
}
