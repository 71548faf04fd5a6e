package frr

import (
	"cmp"
	"slices"
)

// token is a word of a statement, as one element of a pattern reads it.
type token struct {
	element *element
	fit     fit
	text    string // in its canonical spelling
	word    string // as it was written
}

// reading is one way in which a statement matches a command.
type reading struct {
	command *command
	tokens  []token
}

// arguments returns the named parts of the statement, and its keywords under their own names.
func (r reading) arguments() arguments {
	args := make(arguments)
	for _, t := range r.tokens {
		args[t.element.name] = t.text
	}
	return args
}

func (r reading) isAbbreviated() bool {
	return slices.ContainsFunc(r.tokens, func(t token) bool { return t.fit == abbreviationFit })
}

// outcome is the result of matching a statement against the commands of one node.
type outcome int

const (
	unknown outcome = iota
	incomplete
	ambiguous
	matched
)

// matcher finds the best reading of a statement. As in FRR, an abbreviation is ambiguous only if
// the whole line fits two commands equally well.
type matcher struct {
	words   []string
	negated bool
	current reading
	best    reading
	outcome outcome
}

// match reads a statement's words with the commands of one tier.
func match(words []string, commands []command, t tier) (reading, outcome) {
	m := &matcher{words: words, negated: abbreviates(words[0], "no")}
	finish := m.finish
	for i := range commands {
		if commands[i].tier != t {
			continue
		}
		m.current.command = &commands[i]
		for _, p := range commands[i].patterns {
			m.walk(p, 0, finish)
		}
	}
	return m.best, m.outcome
}

// walk matches a pattern from the word at a position, and calls next with each position at which
// it can end.
func (m *matcher) walk(p pattern, position int, next func(position int)) {
	if len(p) == 0 {
		next(position)
		return
	}
	e := &p[0]
	rest := func(position int) { m.walk(p[1:], position, next) }

	switch e.kind {
	case oneOf, optional, optionalAfterNo:
		for _, branch := range e.branches {
			m.walk(branch, position, rest)
		}
		if e.kind == optional || (e.kind == optionalAfterNo && m.negated) {
			rest(position)
		}
	case anyOrder:
		m.walkInAnyOrder(e.branches, position, rest)
	default:
		m.walkWord(e, position, rest)
	}
}

func (m *matcher) walkInAnyOrder(branches []pattern, position int, next func(position int)) {
	for i, branch := range branches {
		m.walk(branch, position, func(position int) {
			next(position)
			m.walkInAnyOrder(slices.Concat(branches[:i], branches[i+1:]), position, next)
		})
	}
}

func (m *matcher) walkWord(e *element, position int, next func(position int)) {
	if position == len(m.words) {
		m.outcome = max(m.outcome, incomplete)
		return
	}
	fit, text := e.accept(m.words[position])
	// The outlines of "ipv6" and "isis" would otherwise swallow every faulty line that begins with "ip".
	mistakesIP := m.current.command.tier == outlineTier && fit == abbreviationFit && e.keyword != "ip" &&
		abbreviates(m.words[position], "ip")
	if fit == noFit || mistakesIP {
		return
	}

	accepted := token{element: e, fit: fit, text: text, word: m.words[position]}
	m.current.tokens = append(m.current.tokens[:position], accepted)
	if e.kind == textArgument {
		next(len(m.words))
		return
	}
	next(position + 1)
}

// finish compares the current reading with the best so far, if it covers the whole statement.
func (m *matcher) finish(position int) {
	if position < len(m.words) {
		return
	}
	order := slices.CompareFunc(m.current.tokens, m.best.tokens, func(a, b token) int {
		return cmp.Compare(a.fit, b.fit)
	})
	sameWords := slices.EqualFunc(m.current.tokens, m.best.tokens, func(a, b token) bool { return a.text == b.text })
	switch {
	case order > 0:
		m.best = reading{command: m.current.command, tokens: slices.Clone(m.current.tokens)}
		m.outcome = matched
	case order == 0 && !sameWords:
		m.outcome = ambiguous
	}
}
