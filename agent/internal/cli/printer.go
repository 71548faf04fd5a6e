package cli

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"
)

// printer prints rows of cells in aligned columns. Write errors are returned by flush.
type printer struct {
	out     *bufio.Writer
	aligner *tabwriter.Writer
}

func newPrinter(out io.Writer) *printer {
	const spacesBetweenColumns = 2
	buffered := bufio.NewWriter(out)
	return &printer{
		out:     buffered,
		aligner: tabwriter.NewWriter(buffered, 0, 0, spacesBetweenColumns, ' ', 0),
	}
}

// row prints a row. An empty cell is printed as "-".
func (p *printer) row(cells ...string) {
	_, _ = fmt.Fprintln(p.aligner, joinFormatted(cells, "\t", sanitiseCell))
}

// rowsUnder prints rows that belong together. The first begins with the cells of head, and the others
// leave those columns blank.
func (p *printer) rowsUnder(head []string, rows [][]string) {
	for _, cells := range rows {
		p.row(slices.Concat(head, cells)...)
		head = slices.Repeat([]string{" "}, len(head))
	}
}

// sanitiseCell quotes a cell that has control characters or is not UTF-8. Some text comes from other
// routers, and must not control the terminal or break the columns.
func sanitiseCell(cell string) string {
	isUnsafe := func(r rune) bool { return !unicode.IsPrint(r) || r == unicode.ReplacementChar }
	switch {
	case cell == "":
		return "-"
	case strings.ContainsFunc(cell, isUnsafe):
		return strconv.QuoteToASCII(cell)
	default:
		return cell
	}
}

// blankLine ends a table. The rows after it are aligned separately.
func (p *printer) blankLine() {
	_, _ = fmt.Fprintln(p.aligner)
}

// notes prints lines of text below a table, after a blank line. With no lines it prints nothing.
func (p *printer) notes(lines []string) {
	if len(lines) > 0 {
		p.blankLine()
	}
	for _, line := range lines {
		p.row(line)
	}
}

func (p *printer) flush() error {
	alignErr := p.aligner.Flush()
	writeErr := p.out.Flush()
	return errors.Join(alignErr, writeErr)
}

// column is one column of a table that has a row for each value of type T.
type column[T any] struct {
	header string
	cell   func(T) string
}

// col declares a column.
func col[T any](header string, cell func(T) string) column[T] {
	return column[T]{header: header, cell: cell}
}

// printTable prints the headers, and then a row for each item.
func printTable[T any](p *printer, columns []column[T], items []T) {
	cells := make([]string, len(columns))
	for i, c := range columns {
		cells[i] = c.header
	}
	p.row(cells...)

	for _, item := range items {
		for i, c := range columns {
			cells[i] = c.cell(item)
		}
		p.row(cells...)
	}
}

// printSection prints a table after a blank line. With no items it prints nothing.
func printSection[T any](p *printer, columns []column[T], items []T) {
	if len(items) > 0 {
		p.blankLine()
		printTable(p, columns, items)
	}
}
