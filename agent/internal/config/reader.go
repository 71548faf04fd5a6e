package config

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// reader is the state that all sections of one file share.
type reader struct {
	directory string // the base of relative paths
	chosenVRF string // by the command line; empty if that leaves it to the file
	problems  []Problem
	warnings  []string
	// asked, if not nil, collects the full name of every key that is looked up. A test compares
	// those with the manual.
	asked map[string]bool
}

func (r *reader) addProblem(problem Problem) {
	r.problems = append(r.problems, problem)
}

// section reads one TOML table. The keys that are looked up in it are its known keys, so there is
// no second list of them to maintain.
type section struct {
	*reader
	node  *node
	path  string   // as in "interface.key"; empty at the top level
	known []string // the keys that were looked up, in that order
}

// fullName returns a key with the section's path, as in "interface.cost".
func (s *section) fullName(key string) string {
	if key != "" && !isBareKey(key) {
		key = strconv.Quote(key)
	}
	return strings.Trim(s.path+"."+key, ".")
}

// lookup marks a key as known, and returns its value or nil.
func (s *section) lookup(key string) *node {
	s.known = append(s.known, key)
	if s.asked != nil {
		s.asked[s.fullName(key)] = true
	}
	return s.node.fields[key]
}

// has reports whether a key is present, even with an invalid value.
func (s *section) has(key string) bool {
	return s.node.fields[key] != nil
}

// listLen returns how many entries a key has, invalid ones included.
func (s *section) listLen(key string) int {
	return len(s.node.fields[key].asList())
}

// report records a problem at the line of a key or, if the key is absent, of the section's header.
func (s *section) report(key, message string) {
	line := s.node.line
	if s.has(key) {
		line = s.node.fields[key].line
	}
	s.reportAt(line, key, message)
}

// warn records that something is valid, and yet probably not what the operator means.
func (s *section) warn(message string) {
	s.warnings = append(s.warnings, fmt.Sprintf("line %d: %s: %s", s.node.line, s.path, message))
}

func (s *section) reportAt(line int, key, message string) {
	s.addProblem(Problem{Line: line, Key: s.fullName(key), Message: message})
}

// require reports a key if it is absent. The example is a value in TOML syntax.
func (s *section) require(key, example string) {
	if !s.has(key) {
		s.report(key, fmt.Sprintf("is missing; add a line like %s = %s", key, example))
	}
}

// read parses the value of a key into *field, and returns true. If the key is absent or its value
// is invalid, it leaves *field unchanged and returns false. It reports an invalid value.
func read[T any](s *section, key string, field *T, parse parser[T]) bool {
	n := s.lookup(key)
	if n == nil {
		return false
	}

	value, err := parseScalar(n, parse)
	if err != nil {
		s.reportAt(n.line, key, err.Error())
		return false
	}
	*field = value
	return true
}

// readList appends the valid entries of a list to *field, and reports the others. A single value
// counts as a list of one.
func readList[S ~[]T, T any](s *section, key string, field *S, parse parser[T]) {
	for _, entry := range s.lookup(key).asList() {
		value, err := parseScalar(entry, parse)
		if err != nil {
			s.reportAt(entry.line, key, err.Error())
			continue
		}
		*field = append(*field, value)
	}
}

// readNegated is read for a boolean key whose field has the opposite meaning.
func readNegated(s *section, key string, field *bool) {
	value := !*field
	read(s, key, &value, boolean)
	*field = !value
}

// readSection calls readKeys for the section [key], if there is one.
func (s *section) readSection(key string, readKeys func(*section)) {
	n := s.lookup(key)
	if n == nil {
		return
	}
	if !n.isTable() {
		s.report(key, fmt.Sprintf("is a single section; write [%s] once, with its keys below", s.fullName(key)))
		return
	}
	s.readChild(key, n, readKeys)
}

// readEachSection calls readKeys for each section [[key]]. A single [key] is accepted too.
func (s *section) readEachSection(key string, readKeys func(*section)) {
	for _, n := range s.lookup(key).asList() {
		if !n.isTable() {
			s.report(key, fmt.Sprintf(
				"is a section; write [[%s]] on a line of its own, with its keys below", s.fullName(key)))
			return
		}
		s.readChild(key, n, readKeys)
	}
}

func (s *section) readChild(key string, table *node, readKeys func(*section)) {
	child := &section{reader: s.reader, node: table, path: s.fullName(key)}
	readKeys(child)
	child.reportUnknownKeys()
}

// oftenMisplacedKeys belong at the top level. Appended to a file, they land in its last section.
var oftenMisplacedKeys = []string{"router-id", "vrf", "socket", "state-dir"}

// reportUnknownKeys reports each key of the section that was never looked up.
func (s *section) reportUnknownKeys() {
	for _, key := range slices.Sorted(maps.Keys(s.node.fields)) {
		if !slices.Contains(s.known, key) {
			s.report(key, s.explainUnknownKey(key))
		}
	}
}

func (s *section) explainUnknownKey(key string) string {
	if s.path != "" && slices.Contains(oftenMisplacedKeys, key) {
		return "belongs at the top of the file; move it above the first section"
	}
	if suggestion, found := suggest(key, s.known); found {
		return fmt.Sprintf("unknown key; did you mean %q?", suggestion)
	}
	return "unknown key; remove it, or use one of: " + strings.Join(s.known, ", ")
}
