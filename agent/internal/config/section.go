package config

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

type reader struct {
	directory string
	problems  []Problem
	// asked, if not nil, collects every key that the reader knows.
	asked map[string]bool
}

// section reads one table. The keys that it is asked for are the ones that it
// knows, so there is no second list to keep in step.
type section struct {
	*reader
	node  *node
	path  string
	known []string
}

func (s *section) qualify(key string) string {
	if !isBareKey(key) && key != "" {
		key = strconv.Quote(key)
	}
	return strings.Trim(s.path+"."+key, ".")
}

func (s *section) lookup(key string) *node {
	s.known = append(s.known, key)
	if s.asked != nil {
		s.asked[s.qualify(key)] = true
	}
	return s.node.fields[key]
}

func (s *section) has(key string) bool { return s.node.fields[key] != nil }

// complain blames a key or, if that is absent, the section's own line.
func (s *section) complain(key, message string) {
	line := s.node.line
	if s.has(key) {
		line = s.node.fields[key].line
	}
	s.problems = append(s.problems, Problem{line, s.qualify(key), message})
}

func (s *section) require(key, example string) {
	if !s.has(key) {
		s.complain(key, fmt.Sprintf("is missing; add a line like %s = %s", key, example))
	}
}

// parser turns a scalar into a value, or says what to write instead.
type parser[T any] func(*node) (T, error)

// read sets *into if the key is present and sound, and reports whether it did.
func read[T any](s *section, key string, into *T, parse parser[T]) bool {
	n := s.lookup(key)
	return n != nil && readScalar(s, key, n, into, parse)
}

// readList is read for a list. A single value counts as a list of one.
func readList[S ~[]T, T any](s *section, key string, into *S, parse parser[T]) {
	for _, item := range itemsOf(s.lookup(key)) {
		var value T
		if readScalar(s, key, item, &value, parse) {
			*into = append(*into, value)
		}
	}
}

func itemsOf(n *node) []*node {
	switch {
	case n == nil:
		return nil
	case n.kind == unstable.Array:
		return n.items
	}
	return []*node{n}
}

func readScalar[T any](s *section, key string, n *node, into *T, parse parser[T]) bool {
	message := "takes a single value; remove the brackets"
	if n.kind != unstable.Table && n.kind != unstable.Array {
		value, err := parse(n)
		if err == nil {
			*into = value
			return true
		}
		message = err.Error()
	}
	s.problems = append(s.problems, Problem{n.line, s.qualify(key), message})
	return false
}

// each reads every [[key]] section.
func (s *section) each(key string, readSection func(*section)) {
	for _, item := range itemsOf(s.lookup(key)) {
		if item.kind != unstable.Table {
			s.complain(key, fmt.Sprintf("is a section; write [[%s]] on a line of its own, with its keys below", s.qualify(key)))
			return
		}
		child := &section{reader: s.reader, node: item, path: s.qualify(key)}
		readSection(child)
		child.rejectUnknown()
	}
}

// one reads the [key] section, if there is one.
func (s *section) one(key string, readSection func(*section)) {
	if n := s.node.fields[key]; n != nil && n.kind != unstable.Table {
		s.known = append(s.known, key)
		s.complain(key, fmt.Sprintf("is a single section; write [%s] once, with its keys below", s.qualify(key)))
		return
	}
	s.each(key, readSection)
}

func (s *section) rejectUnknown() {
	for _, key := range slices.Sorted(maps.Keys(s.node.fields)) {
		switch nearest, near := nearest(key, s.known); {
		case slices.Contains(s.known, key):
		case s.path != "" && slices.Contains([]string{"router-id", "socket", "state-dir"}, key):
			s.complain(key, "belongs at the top of the file; move it above the first section")
		case near:
			s.complain(key, fmt.Sprintf("unknown key; did you mean %q?", nearest))
		default:
			s.complain(key, fmt.Sprintf("unknown key; remove it, or use one of: %s", strings.Join(s.known, ", ")))
		}
	}
}

// nearest finds the candidate that a slip of the pen most likely stands for.
func nearest(word string, candidates []string) (best string, near bool) {
	word = strings.ToLower(word[:min(len(word), 64)])
	bestDistance := float64(len(word)/3 + 2)
	for _, candidate := range candidates {
		distance := float64(editDistance(word, candidate))
		if len(word) > 2 && (strings.HasPrefix(candidate, word) || strings.HasPrefix(word, candidate)) {
			distance = min(distance, 2.5)
		}
		if distance < bestDistance {
			best, bestDistance, near = candidate, distance, true
		}
	}
	return best, near
}

// editDistance is the Levenshtein distance.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
