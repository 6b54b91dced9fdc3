// Package formula turns one of R's model formulas and a table into a design,
// with R's coding, names and order of terms.
package formula

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/umcmc/umcmc/internal/invalid"
	"github.com/umcmc/umcmc/internal/table"
)

// Limits on a formula and its design, far above real use.
const (
	MaxLength  = 1 << 20 // bytes
	MaxDepth   = 50      // nested brackets, calls and signs
	MaxColumns = 20_000
	MaxCells   = 500_000_000 // rows times columns
)

// An Error points at a place in a formula.
type Error struct {
	Formula string
	Offset  int // in bytes
	Err     error
}

func (e *Error) Error() string {
	const margin = 60
	before, after := []rune(e.Formula[:e.Offset]), []rune(e.Formula[e.Offset:])
	position := len(before) + 1
	if len(before) > margin {
		before = append([]rune("…"), before[len(before)-margin:]...)
	}
	if len(after) > margin {
		after = append(after[:margin], '…')
	}
	shown := strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, string(before)+string(after))
	return fmt.Sprintf("formula, character %d: %v\n  %s\n  %s^", position, e.Err, shown, strings.Repeat(" ", len(before)))
}

func (e *Error) Unwrap() error { return e.Err }

// A Formula is a parsed formula, not yet tied to a table.
type Formula struct {
	text     string
	response *node
	right    *node
}

func (f *Formula) String() string { return f.text }

func (f *Formula) errorAt(offset int, format string, args ...any) error {
	return &Error{f.text, offset, invalid.Errorf(format, args...)}
}

type op uint8

const (
	opName op = iota
	opCall    // name(args[0])
	opDot
	opZero
	opOne
	opSum      // args[0] + args[1] + ..., some of them opRemove
	opRemove   // - args[0]
	opCross    // *
	opInteract // :
	opGroup    // (1 | args[0])
)

type node struct {
	op   op
	at   int
	name string
	args []*node
}

type parser struct {
	*Formula
	at, depth int
}

// Parse reads a formula such as "y ~ a * log(x) + (1 | g)".
func Parse(text string) (*Formula, error) {
	if len(text) > MaxLength {
		return nil, invalid.Errorf("the formula has %d bytes, over the limit of %d", len(text), MaxLength)
	}
	p := &parser{Formula: &Formula{text: text}}
	if r := p.peek(); r == end || r == '~' {
		return nil, p.errorAt(p.at, "a formula starts with the response, as in y ~ x")
	}
	var err error
	if p.response, err = p.variable(); err != nil {
		return nil, err
	}
	if !p.take('~') {
		return nil, p.unexpected("~ after the response")
	}
	if p.right, err = p.sum(); err != nil {
		return nil, err
	}
	if p.peek() != end {
		return nil, p.unexpected("an operator or the end of the formula")
	}
	return p.Formula, nil
}

const end = -1

// peek skips spaces and returns the next character.
func (p *parser) peek() rune {
	for p.at < len(p.text) {
		r, size := utf8.DecodeRuneInString(p.text[p.at:])
		if !unicode.IsSpace(r) {
			return r
		}
		p.at += size
	}
	return end
}

func (p *parser) take(r rune) bool {
	if p.peek() != r {
		return false
	}
	p.at++
	return true
}

func (p *parser) unexpected(want string) error {
	hint := ""
	switch r := p.peek(); {
	case r == end:
		return p.errorAt(p.at, "expected %s, but the formula ends", want)
	case r == '^':
		hint = "; ^ is not supported: write out the interactions, or add a power as a column"
	case r == '/' || r == '%':
		hint = "; nesting and division are not supported: write a/b as a + a:b, or add a ratio as a column"
	case r == '|':
		hint = "; the only group term is a random intercept, written (1 | group)"
	case r == '"' || r == '\'' || inName(r):
		hint = "; a name with spaces or signs goes in back quotes, as in `body mass`"
	}
	return p.errorAt(p.at, "expected %s, not %q%s", want, p.peek(), hint)
}

func (p *parser) descend() error {
	if p.depth++; p.depth > MaxDepth {
		return p.errorAt(p.at, "the nesting is deeper than the limit of %d", MaxDepth)
	}
	return nil
}

func (p *parser) sum() (*node, error) {
	n := &node{op: opSum, at: p.at}
	for first := true; ; first = false {
		r := p.peek()
		if !first && r != '+' && r != '-' {
			return n, nil
		}
		arg, err := p.signed()
		if err != nil {
			return nil, err
		}
		n.args = append(n.args, arg)
	}
}

// signed reads a product and the signs before it.
func (p *parser) signed() (*node, error) {
	sign := p.peek()
	if sign != '+' && sign != '-' {
		return p.chain(opCross, '*', func() (*node, error) { return p.chain(opInteract, ':', p.atom) })
	}
	at := p.at
	p.at++
	if err := p.descend(); err != nil {
		return nil, err
	}
	n, err := p.signed()
	p.depth--
	// In R only the first sign acts on the terms to its left: a + -a keeps a.
	kind := opSum
	if sign == '-' {
		kind = opRemove
	}
	if err == nil && n.op == opRemove {
		n = &node{op: opSum, at: n.at, args: []*node{n}}
	}
	if kind == opSum {
		return n, err
	}
	return &node{op: kind, at: at, args: []*node{n}}, err
}

func (p *parser) chain(kind op, sign rune, operand func() (*node, error)) (*node, error) {
	var args []*node
	for more := true; more; more = p.take(sign) {
		arg, err := operand()
		if err != nil {
			return nil, err
		}
		args = append(args, arg)
	}
	if len(args) == 1 {
		return args[0], nil
	}
	return &node{op: kind, at: args[0].at, args: args}, nil
}

func (p *parser) atom() (*node, error) {
	if p.peek() == '(' {
		return p.bracket()
	}
	at := p.at
	switch p.word() {
	case ".":
		return &node{op: opDot, at: at}, nil
	case "0":
		return &node{op: opZero, at: at}, nil
	case "1":
		return &node{op: opOne, at: at}, nil
	}
	p.at = at
	return p.variable()
}

func (p *parser) bracket() (*node, error) {
	at := p.at
	p.at++
	if err := p.descend(); err != nil {
		return nil, err
	}
	n, err := p.sum()
	if err != nil {
		return nil, err
	}
	if p.take('|') {
		if len(n.args) != 1 || n.args[0].op != opOne {
			return nil, p.errorAt(at, "random slopes are not supported: the only group term is (1 | group)")
		}
		group, err := p.variable()
		if err != nil {
			return nil, err
		}
		if r := p.peek(); r == ':' || r == '/' {
			return nil, p.errorAt(p.at, "a group is one column: add a column that names each combination")
		}
		n = &node{op: opGroup, args: []*node{group}}
	}
	if !p.take(')') {
		return nil, p.unexpected("an operator or )")
	}
	p.depth--
	n.at = at
	return n, nil
}

func inName(r rune) bool {
	return unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r) || r == '.' || r == '_'
}

func (p *parser) word() string {
	rest := p.text[p.at:]
	rest = rest[:len(rest)-len(strings.TrimLeftFunc(rest, inName))]
	p.at += len(rest)
	return rest
}

// variable reads a name, or a function of one.
func (p *parser) variable() (*node, error) {
	if p.peek() == '`' {
		return p.backQuoted()
	}
	at := p.at
	name := p.word()
	switch {
	case name == "":
		return nil, p.unexpected("a column's name")
	case name == ".":
		return nil, p.errorAt(at, "expected a column's name: the dot stands only as a term, right of ~")
	case startsAsNumber(name):
		return nil, p.errorAt(at, "the only numbers in a formula are the terms 0 and 1; a name that starts with a digit goes in back quotes")
	case !p.take('('):
		return &node{op: opName, at: at, name: table.Clean(name)}, nil
	case name == "as.factor":
	case name != "log" && name != "factor" && name != "offset":
		return nil, p.errorAt(at, "the function %.40s() is not supported, only log(), factor() and offset(): add its result as a column", name)
	}
	if err := p.descend(); err != nil {
		return nil, err
	}
	arg, err := p.variable()
	if err != nil {
		return nil, err
	}
	if arg.op == opCall && arg.name != "log" {
		return nil, p.errorAt(arg.at, "%s() cannot stand inside %s()", arg.name, name)
	}
	if !p.take(')') {
		return nil, p.unexpected(") since " + name + "() takes one column and no arithmetic")
	}
	p.depth--
	return &node{op: opCall, at: at, name: name, args: []*node{arg}}, nil
}

func startsAsNumber(name string) bool {
	name = strings.TrimPrefix(name, ".")
	return name != "" && name[0] >= '0' && name[0] <= '9'
}

func (p *parser) backQuoted() (*node, error) {
	at := p.at
	var name []byte
	for p.at++; p.at < len(p.text); p.at++ {
		switch c := p.text[p.at]; {
		case c == '`':
			p.at++
			if clean := table.Clean(string(name)); clean != "" {
				return &node{op: opName, at: at, name: clean}, nil
			}
			return nil, p.errorAt(at, "the name in back quotes is empty")
		case c == '\\' && p.at+1 < len(p.text) && (p.text[p.at+1] == '`' || p.text[p.at+1] == '\\'):
			p.at++
		}
		name = append(name, p.text[p.at])
	}
	return nil, p.errorAt(at, "this back quote is not closed")
}

// spell writes a name as R does: in back quotes unless it is syntactic.
func spell(name string) string {
	first, _ := utf8.DecodeRuneInString(name)
	plain := (unicode.IsLetter(first) || first == '.') && name != "." && !startsAsNumber(name) && strings.TrimLeftFunc(name, inName) == ""
	switch name {
	case "if", "else", "repeat", "while", "function", "for", "next", "break", "in", "TRUE", "FALSE", "NULL", "Inf", "NaN", "NA":
		plain = false
	}
	if plain {
		return name
	}
	return "`" + strings.NewReplacer("`", "\\`", `\`, `\\`).Replace(name) + "`"
}
