package release

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
)

// entry is a question in a record, with the lines of the release's answer.
type entry struct {
	question string
	answer   []string
}

// askFunc answers a question of a record, in lines whose order does not matter.
type askFunc func(question string) ([]string, error)

func readRecord(t *testing.T, path string) []entry {
	t.Helper()
	var entries []entry
	for line := range strings.Lines(readFile(t, path)) {
		line = strings.TrimSuffix(line, "\n")
		if text, indented := strings.CutPrefix(line, "\t"); indented {
			last := &entries[len(entries)-1]
			last.answer = append(last.answer, text)
		} else if line != "" {
			entries = append(entries, entry{question: line})
		}
	}
	if len(entries) == 0 {
		t.Fatalf("%s is empty", path)
	}
	return entries
}

// writeRecord asks the questions, and writes them to a file with their answers.
func writeRecord(t *testing.T, path string, questions []string, ask askFunc) {
	t.Helper()
	var text strings.Builder
	for _, question := range questions {
		answer, err := ask(question)
		if err != nil {
			t.Fatalf("%s: %v", question, err)
		}
		slices.Sort(answer)
		text.WriteString(question + "\n")
		for _, line := range slices.Compact(answer) {
			text.WriteString("\t" + line + "\n")
		}
	}
	check(t, os.WriteFile(path, []byte(text.String()), 0o644))
}

// verify returns an error unless today's answer has every recorded line.
func (e entry) verify(ask askFunc) error {
	answer, err := ask(e.question)
	if err != nil {
		return fmt.Errorf("%s: %w", e.question, err)
	}
	if len(e.answer) == 0 {
		return fmt.Errorf("%s: no answer is recorded", e.question)
	}
	missing := without(e.answer, answer)
	if len(missing) == 0 {
		return nil
	}
	return fmt.Errorf("%s\nhas lost:\n\t%s\nand gained:\n\t%s",
		e.question, strings.Join(missing, "\n\t"), strings.Join(without(answer, e.answer), "\n\t"))
}

func without(lines, unwanted []string) []string {
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(unwanted, line) })
}

func verifyAll(entries []entry, ask askFunc) error {
	var failures []error
	for _, e := range entries {
		failures = append(failures, e.verify(ask))
	}
	return errors.Join(failures...)
}

// wantRecord asks each question of a record once, in order. When recording, it writes the answers.
func wantRecord(t *testing.T, path string, ask askFunc) {
	t.Helper()
	entries := readRecord(t, path)
	if !*recording {
		check(t, verifyAll(entries, ask))
		return
	}
	var questions []string
	for _, e := range entries {
		questions = append(questions, e.question)
	}
	writeRecord(t, path, questions, ask)
}
