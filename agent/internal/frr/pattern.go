package frr

import (
	"net/netip"
	"regexp"
	"strconv"
	"strings"
)

// A pattern is the syntax of a command, in a notation close to that of FRR's manual:
//
//	cost          a keyword, which may be abbreviated
//	cost:1-65535  an argument: its name, and a range of numbers or one of argumentKinds
//	<a|b c>       one of the branches; name:<a|b> also stores the keyword under that name
//	[a|b c]       one of the branches, or nothing
//	{a|b c}       one or more of the branches, in any order
//	~a            a, which may be left out after "no"
type pattern []element

type elementKind int

const (
	keyword elementKind = iota
	numberArgument
	signedArgument // a number that keeps its sign
	addressArgument
	prefixArgument
	areaArgument
	wordArgument
	secretArgument
	textArgument // the rest of the line

	oneOf
	optional
	anyOrder
	optionalAfterNo
)

var argumentKinds = map[string]elementKind{
	"SIGNED":  signedArgument,
	"ADDRESS": addressArgument,
	"PREFIX":  prefixArgument,
	"AREA":    areaArgument,
	"WORD":    wordArgument,
	"SECRET":  secretArgument,
	"TEXT":    textArgument,
}

var groupKinds = map[string]elementKind{"<": oneOf, "[": optional, "{": anyOrder}

// element is a word of a pattern, or a group of branches.
type element struct {
	kind      elementKind
	name      string
	keyword   string
	low, high int64
	branches  []pattern
}

// patternParser reads patterns. They are constants of this package, so it reports no errors.
type patternParser struct {
	lexeme *regexp.Regexp
	rest   []string
}

func newPatternParser() *patternParser {
	return &patternParser{lexeme: regexp.MustCompile(`[<>\[\]{}|~]|[^ <>\[\]{}|~]+`)}
}

func (p *patternParser) parse(text string) pattern {
	p.rest = p.lexeme.FindAllString(text, -1)
	return p.sequence()
}

func (p *patternParser) take() string {
	lexeme := p.rest[0]
	p.rest = p.rest[1:]
	return lexeme
}

// sequence reads up to the end of the pattern or of a branch.
func (p *patternParser) sequence() pattern {
	var elements pattern
	for len(p.rest) > 0 && !strings.ContainsAny(p.rest[0], "|>]}") {
		elements = append(elements, p.element())
	}
	return elements
}

func (p *patternParser) element() element {
	lexeme := p.take()
	if lexeme == "~" {
		return element{kind: optionalAfterNo, branches: []pattern{{p.element()}}}
	}
	if kind, isGroup := groupKinds[lexeme]; isGroup {
		group := element{kind: kind, branches: []pattern{p.sequence()}}
		for p.take() == "|" {
			group.branches = append(group.branches, p.sequence())
		}
		return group
	}

	name, typeName, isNamed := strings.Cut(lexeme, ":")
	if !isNamed {
		return element{kind: keyword, name: lexeme, keyword: lexeme}
	}
	if typeName == "" {
		group := p.element()
		for _, branch := range group.branches {
			branch[0].name = name
		}
		return group
	}
	if kind, isType := argumentKinds[typeName]; isType {
		return element{kind: kind, name: name}
	}
	number := element{kind: numberArgument, name: name}
	low, high, _ := strings.Cut(typeName, "-")
	number.low, _ = strconv.ParseInt(low, 10, 64)
	number.high, _ = strconv.ParseInt(high, 10, 64)
	return number
}

// fit says how well a word matches an element. Of two readings of a line, FRR takes the one with
// the better fit at the first word where they differ.
type fit int

const (
	noFit fit = iota
	anyWordFit
	abbreviationFit
	keywordFit
	valueFit
)

// accept returns how well a word fits an element that is no group, and its canonical spelling.
func (e *element) accept(word string) (fit, string) {
	switch e.kind {
	case keyword:
		if word == e.keyword {
			return keywordFit, word
		}
		if abbreviates(word, e.keyword) {
			return abbreviationFit, e.keyword
		}
	case numberArgument:
		if number, err := strconv.ParseInt(word, 10, 64); err == nil && e.low <= number && number <= e.high {
			return valueFit, strconv.FormatInt(number, 10)
		}
	case signedArgument:
		if _, err := strconv.ParseInt(word, 10, 33); err == nil {
			return valueFit, word
		}
	case addressArgument:
		if address, err := netip.ParseAddr(word); err == nil && address.Is4() {
			return valueFit, word
		}
	case prefixArgument:
		if prefix, err := netip.ParsePrefix(word); err == nil && prefix.Addr().Is4() {
			return valueFit, word
		}
	case areaArgument:
		if id, err := strconv.ParseUint(word, 10, 32); err == nil {
			return valueFit, addressOf(uint32(id)).String()
		}
		if address, err := netip.ParseAddr(word); err == nil && address.Is4() {
			return valueFit, word
		}
	default:
		return anyWordFit, word
	}
	return noFit, ""
}

// abbreviates reports whether a word is a keyword, or the start of it.
func abbreviates(word, keyword string) bool {
	return strings.HasPrefix(keyword, word)
}
