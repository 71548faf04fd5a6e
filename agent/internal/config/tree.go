package config

import (
	"bytes"
	"errors"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
)

// node is a TOML value with its line number. The library's decoder does not keep line numbers, so
// the tree is built from its low-level parser.
type node struct {
	kind   unstable.Kind // Table for every kind of table, Array for every kind of list
	line   int
	text   string           // of a scalar
	items  []*node          // of a list
	fields map[string]*node // of a table
}

func newTable(line int) *node {
	return &node{kind: unstable.Table, line: line, fields: make(map[string]*node)}
}

func newList(line int) *node {
	return &node{kind: unstable.Array, line: line}
}

func (n *node) isTable() bool {
	return n.kind == unstable.Table
}

func (n *node) isList() bool {
	return n.kind == unstable.Array
}

// isInteger reports whether the node is a TOML integer, as opposed to a number in quotes.
func (n *node) isInteger() bool {
	return n.kind == unstable.Integer
}

// trimmed returns the text of a scalar without the spaces around it.
func (n *node) trimmed() string {
	return strings.TrimSpace(n.text)
}

// asList returns the items of a list. Any other value is a list of one, and nil is an empty list.
func (n *node) asList() []*node {
	switch {
	case n == nil:
		return nil
	case n.isList():
		return n.items
	default:
		return []*node{n}
	}
}

// subtable returns the table under a name, and adds it if it is new. If the name is a list of
// tables, it returns the last, since that is the one that a later header or dotted key refers to.
func (n *node) subtable(name string, line int) *node {
	if n.fields[name] == nil {
		n.fields[name] = newTable(line)
	}
	child := n.fields[name]
	if len(child.items) > 0 {
		return child.items[len(child.items)-1]
	}
	return child
}

// appendTable adds an empty table to the list under a name, as the header [[name]] does.
func (n *node) appendTable(name string, line int) {
	if n.fields[name] == nil {
		n.fields[name] = newList(line)
	}
	list := n.fields[name]
	list.items = append(list.items, newTable(line))
}

// parseTOML returns the root table. If the syntax is wrong, it records a problem and returns nil.
func (r *reader) parseTOML(text []byte) *node {
	// Only the decoder finds every error, such as a duplicate key. The builder relies on that check.
	if err := toml.Unmarshal(text, &map[string]any{}); err != nil {
		r.addProblem(syntaxProblem(text, err))
		return nil
	}
	return buildTree(text)
}

// buildTree converts valid TOML to nodes.
func buildTree(text []byte) *node {
	builder := newTreeBuilder(text)
	var parser unstable.Parser
	parser.Reset(text)

	root := newTable(1)
	current := root // the table of the latest header
	for parser.NextExpression() {
		expression := parser.Expression()
		if expression.Kind == unstable.KeyValue {
			builder.assign(current, expression)
			continue
		}

		// The expression is a header: [name] or [[name]].
		parent, name, line := builder.resolveKey(root, expression)
		if expression.Kind == unstable.ArrayTable {
			parent.appendTable(name, line)
		}
		current = parent.subtable(name, line)
	}
	return root
}

// treeBuilder converts the parser's nodes, which have byte offsets, to ours, which have lines.
type treeBuilder struct {
	newlines []int // the offset of each newline in the text
}

func newTreeBuilder(text []byte) *treeBuilder {
	b := &treeBuilder{}
	for offset, c := range text {
		if c == '\n' {
			b.newlines = append(b.newlines, offset)
		}
	}
	return b
}

func (b *treeBuilder) lineOf(n *unstable.Node) int {
	newlinesBefore, _ := slices.BinarySearch(b.newlines, int(n.Raw.Offset))
	return newlinesBefore + 1
}

// resolveKey follows the key of an expression from a table. For the key a.b.c it returns the table
// a.b, the name c, and the line.
func (b *treeBuilder) resolveKey(table *node, expression *unstable.Node) (*node, string, int) {
	var names []string
	var line int
	for parts := expression.Key(); parts.Next(); {
		names = append(names, string(parts.Node().Data))
		line = b.lineOf(parts.Node())
	}

	last := len(names) - 1
	for _, name := range names[:last] {
		table = table.subtable(name, line)
	}
	return table, names[last], line
}

// assign adds a "key = value" expression to a table.
func (b *treeBuilder) assign(table *node, expression *unstable.Node) {
	parent, name, line := b.resolveKey(table, expression)
	parent.fields[name] = b.convert(expression.Value(), line)
}

// convert returns the node for a value that starts at a line.
func (b *treeBuilder) convert(value *unstable.Node, line int) *node {
	switch value.Kind {
	case unstable.InlineTable:
		table := newTable(line)
		for fields := value.Children(); fields.Next(); {
			b.assign(table, fields.Node())
		}
		return table
	case unstable.Array:
		list := newList(line)
		for items := value.Children(); items.Next(); {
			// The parser gives some kinds of value no offset. Those get the line of the list.
			itemLine := max(line, b.lineOf(items.Node()))
			list.items = append(list.items, b.convert(items.Node(), itemLine))
		}
		return list
	default:
		return &node{kind: value.Kind, line: line, text: string(value.Data)}
	}
}

// unusualSpaces look like a space or like nothing, and come with text that is pasted from documents.
const unusualSpaces = "\u00a0\u202f\u200b\u3000"

// syntaxProblem adds a remedy to the decoder's error. It names the line's key, but never quotes
// the value, which may be a secret.
func syntaxProblem(text []byte, err error) Problem {
	problem := Problem{Line: 1, Message: strings.TrimPrefix(err.Error(), "toml: ")}
	var decodeErr *toml.DecodeError
	if errors.As(err, &decodeErr) {
		problem.Line, _ = decodeErr.Position()
	}

	line := lineAt(text, problem.Line)
	key, _, isAssignment := strings.Cut(line, "=")
	key = strings.TrimSpace(key)
	if isAssignment && isBareKey(key) {
		problem.Key = key
	}

	switch {
	case strings.ContainsAny(line, unusualSpaces):
		problem.Message = "this line has a no-break or invisible space; type it again with plain spaces"
	case strings.Contains(problem.Message, "already"): // a duplicate key or table
		problem.Message += "; keep one of them, or write [[name]] for a section that repeats"
	case strings.Contains(key, "secret"): // the decoder's message may quote part of the value
		problem.Message = `this is not valid TOML; write secret = "..."`
	default:
		problem.Message += `; write key = value, with text, addresses and units in straight quotes, ` +
			`as in dead-interval = "4s"`
	}
	return problem
}

// lineAt returns the line with a number, or the first or the last if the number is out of range.
func lineAt(text []byte, number int) string {
	lines := bytes.Split(text, []byte("\n"))
	number = min(max(number, 1), len(lines))
	return string(lines[number-1])
}

// isBareKey reports whether a key, which may be dotted, can be written without quotes.
func isBareKey(key string) bool {
	const allowed = "abcdefghijklmnopqrstuvwxyz0123456789-_."
	return key != "" && strings.Trim(strings.ToLower(key), allowed) == ""
}
