package config

import (
	"bytes"
	"errors"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
)

// node is a TOML value that knows its line, which the library's decoder forgets.
type node struct {
	kind   unstable.Kind // Table for every kind of table, Array for every list
	line   int
	text   string // of a scalar
	items  []*node
	fields map[string]*node
}

func newTable(line int) *node {
	return &node{kind: unstable.Table, line: line, fields: make(map[string]*node)}
}

type treeBuilder struct {
	lineEnds []int
}

// parseTOML returns nil if the syntax is wrong.
func (r *reader) parseTOML(text []byte) *node {
	if err := toml.Unmarshal(text, &map[string]any{}); err != nil {
		r.problems = append(r.problems, syntaxProblem(text, err))
		return nil
	}
	var builder treeBuilder
	for at, c := range text {
		if c == '\n' {
			builder.lineEnds = append(builder.lineEnds, at)
		}
	}
	var parser unstable.Parser
	parser.Reset(text)
	root := newTable(1)
	for current := root; parser.NextExpression(); {
		expression := parser.Expression()
		if expression.Kind == unstable.KeyValue {
			builder.assign(current, expression)
			continue
		}
		parent, name, line := builder.walk(root, expression)
		if expression.Kind == unstable.ArrayTable {
			if parent.fields[name] == nil {
				parent.fields[name] = &node{kind: unstable.Array, line: line}
			}
			parent.fields[name].items = append(parent.fields[name].items, newTable(line))
		}
		current = parent.descend(name, line)
	}
	return root
}

// syntaxProblem names the line's key but never quotes its value, which may be a secret.
func syntaxProblem(text []byte, err error) Problem {
	problem := Problem{Line: 1, Message: strings.TrimPrefix(err.Error(), "toml: ")}
	if located := new(toml.DecodeError); errors.As(err, &located) {
		problem.Line, _ = located.Position()
	}
	lines := bytes.Split(text, []byte("\n"))
	at := min(max(problem.Line, 1), len(lines)) - 1
	key, _, assigns := strings.Cut(string(lines[at]), "=")
	if key = strings.TrimSpace(key); assigns && isBareKey(key) {
		problem.Key = key
	}
	switch {
	case strings.ContainsAny(string(lines[at]), "\u00a0\u202f\u200b\u3000"):
		problem.Message = "this line has a no-break or invisible space; type it again with plain spaces"
	case strings.Contains(problem.Message, "already"):
		problem.Message += "; keep one of them, or write [[name]] for a section that repeats"
	case strings.Contains(key, "secret"):
		problem.Message = `this is not valid TOML; write secret = "..."`
	default:
		problem.Message += `; write key = value, with text, addresses and units in straight quotes, as in dead-interval = "4s"`
	}
	return problem
}

func isBareKey(key string) bool {
	return key != "" && strings.Trim(strings.ToLower(key), "abcdefghijklmnopqrstuvwxyz0123456789-_.") == ""
}

// descend returns the table under a name, or the latest if there is a list of them.
func (n *node) descend(name string, line int) *node {
	if n.fields[name] == nil {
		n.fields[name] = newTable(line)
	}
	child := n.fields[name]
	if len(child.items) > 0 {
		return child.items[len(child.items)-1]
	}
	return child
}

// walk follows a dotted key to the table that holds its last part.
func (b *treeBuilder) walk(table *node, expression *unstable.Node) (parent *node, name string, line int) {
	for parts := expression.Key(); parts.Next(); {
		if line > 0 {
			table = table.descend(name, line)
		}
		linesBefore, _ := slices.BinarySearch(b.lineEnds, int(parts.Node().Raw.Offset))
		name, line = string(parts.Node().Data), linesBefore+1
	}
	return table, name, line
}

func (b *treeBuilder) assign(table *node, expression *unstable.Node) {
	parent, name, line := b.walk(table, expression)
	parent.fields[name] = b.value(expression.Value(), line)
}

func (b *treeBuilder) value(value *unstable.Node, line int) *node {
	switch children := value.Children(); value.Kind {
	case unstable.InlineTable:
		table := newTable(line)
		for children.Next() {
			b.assign(table, children.Node())
		}
		return table
	case unstable.Array:
		list := &node{kind: unstable.Array, line: line}
		for children.Next() {
			linesBefore, _ := slices.BinarySearch(b.lineEnds, int(children.Node().Raw.Offset))
			list.items = append(list.items, b.value(children.Node(), max(line, linesBefore+1)))
		}
		return list
	default:
		return &node{kind: value.Kind, line: line, text: string(value.Data)}
	}
}
