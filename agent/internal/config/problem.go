package config

import (
	"fmt"
	"strings"
)

// Problem is one thing that is wrong with a file.
type Problem struct {
	Line    int
	Key     string // with its section, as in "interface.cost"; empty if the whole line is at fault
	Message string // what is wrong, then a semicolon and the remedy
}

// Error lists the problems of a file, in the order of their lines.
type Error struct {
	File     string
	Problems []Problem
}

const maxProblemsShown = 50

// Error returns a line "FILE:LINE: KEY: MESSAGE" for each problem.
func (e *Error) Error() string {
	shown := min(len(e.Problems), maxProblemsShown)

	var lines []string
	for _, p := range e.Problems[:shown] {
		message := p.Message
		if p.Key != "" {
			message = p.Key + ": " + message
		}
		lines = append(lines, fmt.Sprintf("%s:%d: %s", e.File, p.Line, message))
	}
	if hidden := len(e.Problems) - shown; hidden > 0 {
		lines = append(lines, fmt.Sprintf("%s: and %d more problems", e.File, hidden))
	}
	return strings.Join(lines, "\n")
}
