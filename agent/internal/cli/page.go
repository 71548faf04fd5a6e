package cli

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"ospfte/agent/api"
	"ospfte/te"
)

// page prints aligned tables. Write errors surface in flush.
type page struct {
	out   *bufio.Writer
	table *tabwriter.Writer
}

func newPage(out io.Writer) *page {
	buffered := bufio.NewWriter(out)
	return &page{buffered, tabwriter.NewWriter(buffered, 0, 0, 2, ' ', 0)}
}

// row adds a row. Text from outside cannot steer the terminal or the columns.
func (p *page) row(cells ...string) {
	for i, cell := range cells {
		if strings.ContainsFunc(cell, func(r rune) bool { return !unicode.IsPrint(r) || r == unicode.ReplacementChar }) {
			cell = strconv.QuoteToASCII(cell)
		}
		cells[i] = cmp.Or(cell, "-")
	}
	_, _ = fmt.Fprintln(p.table, strings.Join(cells, "\t"))
}

// gap ends a table with a blank line.
func (p *page) gap() { _, _ = fmt.Fprintln(p.table) }

// notes adds lines of text below a table.
func (p *page) notes(lines []string) {
	if len(lines) > 0 {
		p.gap()
	}
	for _, line := range lines {
		p.row(line)
	}
}

func (p *page) flush() error { return errors.Join(p.table.Flush(), p.out.Flush()) }

func number[T ~int | ~uint8 | ~uint16 | ~uint32 | ~uint64](value T) string { return fmt.Sprint(value) }

func rate(value api.BitRate) string { return te.Bandwidth(value).String() }

// span prints a duration to the precision that a person cares for.
func span(value api.Seconds) string {
	d := time.Duration(float64(value)*float64(time.Second) + 0.5)
	switch {
	case d >= 10*time.Second:
		d = d.Round(time.Second)
	case d >= time.Second:
		d = d.Round(100 * time.Millisecond)
	}
	return d.String()
}

func address(value netip.Addr) string {
	if !value.IsValid() {
		return ""
	}
	return value.String()
}

func count(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprintf("%d %s", n, many)
}

func joined[T any](list []T, separator string, text func(T) string) string {
	parts := make([]string, len(list))
	for i, item := range list {
		parts[i] = text(item)
	}
	return strings.Join(parts, separator)
}

func nextHops(hops []api.NextHop) string {
	return joined(hops, ", ", func(hop api.NextHop) string {
		text := strings.TrimSpace(address(hop.Gateway) + " " + hop.Interface)
		if hop.Weight > 0 {
			text += " weight " + number(hop.Weight)
		}
		return text
	})
}
