package expr

import (
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/umcmc/umcmc/internal/text/lazy"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// Limits on an expression, far above real use.
const (
	MaxLength = 1 << 20 // bytes
	MaxDepth  = 50      // nested brackets, calls, signs and powers
)

// levels holds R's binary operators from the loosest to the tightest, and within a
// level each before its prefixes. Powers bind tighter still, and to the right.
var levels = [][]string{{"~"}, {"||", "|"}, {"&&", "&"}, comparisons, {"+", "-"}, {"*", "/"}, {"%in%"}, {":"}}

var comparisons = []string{"<=", ">=", "==", "!=", "<", ">"}

// The levels at which an argument, and the operand of !, begin.
const (
	argumentLevel   = 1
	comparisonLevel = 3
)

type parser struct {
	Source
	at, depth int
}

// Parse reads the text from a byte on.
func (s Source) Parse(from int) (*Node, error) {
	if len(s.Text) > MaxLength {
		return nil, invalid.Errorf("the %s has %d bytes, over the limit of %d", s.What, len(s.Text), MaxLength)
	}
	p := &parser{Source: s, at: from}
	n, err := p.chain(0)
	if err == nil && p.peek() != end {
		return nil, p.unexpected("an operator or the end of the " + s.What)
	}
	return n, err
}

const end = -1

// peek skips spaces and returns the next character.
func (p *parser) peek() rune {
	for p.at < len(p.Text) {
		r, size := utf8.DecodeRuneInString(p.Text[p.at:])
		if !unicode.IsSpace(r) {
			return r
		}
		p.at += size
	}
	return end
}

// take passes the first of the signs that comes next, if any does.
func (p *parser) take(signs ...string) (Op, bool) {
	p.peek()
	for _, sign := range signs {
		if strings.HasPrefix(p.Text[p.at:], sign) {
			p.at += len(sign)
			return Op{sign, p.at - len(sign)}, true
		}
	}
	return Op{}, false
}

func (p *parser) unexpected(want string) error {
	hint := ""
	switch r := p.peek(); {
	case r == end:
		return p.Errorf(p.at, "expected %s, but the %s ends", want, p.What)
	case r == '"' || r == '\'' || r == '[' || inName(r):
		hint = "; a name with spaces or signs goes in back quotes, as in `body mass`"
	}
	return p.Errorf(p.at, "expected %s, not %q%s", want, p.peek(), hint)
}

// nested reads what stands one level of nesting further in.
func (p *parser) nested(level int) (*Node, error) {
	if p.depth++; p.depth > MaxDepth {
		return nil, p.Errorf(p.at, "the nesting is deeper than the limit of %d", MaxDepth)
	}
	n, err := p.chain(level)
	p.depth--
	return n, err
}

func (p *parser) chain(level int) (*Node, error) {
	if level == len(levels) {
		return p.signed()
	}
	first, err := p.chain(level + 1)
	if err != nil {
		return nil, err
	}
	n := first
	for {
		op, ok := p.take(levels[level]...)
		if !ok {
			return n, nil
		}
		if n == first {
			n = &Node{Kind: Chain, At: first.At, Args: []*Node{first}}
		} else if level == comparisonLevel {
			return nil, p.Errorf(op.At, "comparisons do not chain: write a < x & x < b")
		}
		arg, err := p.chain(level + 1)
		if err != nil {
			return nil, err
		}
		n.Args, n.Ops = append(n.Args, arg), append(n.Ops, op)
	}
}

// signed reads a power and the signs before it.
func (p *parser) signed() (*Node, error) {
	if op, ok := p.take("+", "-", "!"); ok {
		level := len(levels)
		if op.Text == "!" {
			level = comparisonLevel
		}
		arg, err := p.nested(level)
		return &Node{Kind: Unary, At: op.At, Text: op.Text, Args: []*Node{arg}}, err
	}
	base, err := p.atom()
	if err != nil {
		return nil, err
	}
	op, ok := p.take("^", "**")
	if !ok {
		return base, nil
	}
	exponent, err := p.nested(len(levels))
	return &Node{Kind: Chain, At: base.At, Args: []*Node{base, exponent}, Ops: []Op{{"^", op.At}}}, err
}

var (
	numberPattern = lazy.Regexp(`^(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?L?`)
	indexPattern  = lazy.Regexp(`^\[[^\[\]]+\]`)
)

func (p *parser) atom() (*Node, error) {
	r := p.peek()
	n := &Node{At: p.at}
	switch {
	case r == '(':
		p.at++
		arg, err := p.nested(argumentLevel)
		if err != nil {
			return nil, err
		}
		n.Kind, n.Args = Bracket, []*Node{arg}
		return n, p.closing()
	case r == '`' || r == '"' || r == '\'':
		return n, p.quoted(n)
	case startsAsNumber(p.Text[p.at:]):
		return n, p.number(n)
	}
	if n.Text = p.word(); n.Text == "" {
		return nil, p.unexpected("a name")
	}
	// An element such as theta[1] is one name.
	if index := indexPattern().FindString(p.Text[p.at:]); index != "" {
		n.Text += index
		p.at += len(index)
	} else if _, ok := p.take("("); ok {
		n.Kind = Call
		return n, p.arguments(n)
	}
	switch n.Text {
	case ".":
		n.Kind = Dot
	case "TRUE":
		n.Kind, n.Value = Truth, 1
	case "FALSE":
		n.Kind = Truth
	}
	return n, nil
}

func (p *parser) closing() error {
	if _, ok := p.take(")"); !ok {
		return p.unexpected("an operator or )")
	}
	return nil
}

func (p *parser) word() string {
	rest := p.Text[p.at:]
	rest = rest[:len(rest)-len(strings.TrimLeftFunc(rest, inName))]
	p.at += len(rest)
	return rest
}

func (p *parser) number(n *Node) error {
	text := numberPattern().FindString(p.Text[p.at:])
	p.at += len(text)
	if p.word() != "" {
		return p.Errorf(n.At, "this is no number: a name that starts with a digit goes in back quotes")
	}
	v, err := strconv.ParseFloat(strings.TrimSuffix(text, "L"), 64)
	if err != nil {
		return p.Errorf(n.At, "the number is too large")
	}
	n.Kind, n.Value, n.Text = Number, v, spellNumber(v)
	return nil
}

func (p *parser) arguments(call *Node) error {
	if _, ok := p.take(")"); ok {
		return nil
	}
	for more := true; more; _, more = p.take(",") {
		p.peek()
		start := p.at
		key := p.word()
		if op, _ := p.take("==", "="); op.Text != "=" || key == "" {
			p.at, key = start, ""
		}
		arg, err := p.nested(argumentLevel)
		if err != nil {
			return err
		}
		arg.Key = key
		call.Args = append(call.Args, arg)
	}
	return p.closing()
}

// quoted reads a string, or a name in back quotes.
func (p *parser) quoted(n *Node) error {
	quote := p.Text[p.at]
	var text []byte
	for p.at++; p.at < len(p.Text); p.at++ {
		switch c := p.Text[p.at]; {
		case c == quote:
			p.at++
			if n.Text = string(text); quote != '`' {
				n.Kind = String
			} else if strings.TrimSpace(n.Text) == "" {
				return p.Errorf(n.At, "the name in back quotes is empty")
			}
			return nil
		case c == '\\' && p.at+1 < len(p.Text) && (p.Text[p.at+1] == quote || p.Text[p.at+1] == '\\'):
			p.at++
		}
		text = append(text, p.Text[p.at])
	}
	return p.Errorf(n.At, "this quote is not closed")
}

// Arguments matches the arguments of a call to its parameters, by name and then by
// position. The first is required; others that are not given are nil.
func (s Source) Arguments(call *Node, parameters ...string) ([]*Node, error) {
	args := make([]*Node, len(parameters))
	for _, named := range []bool{true, false} {
		for _, arg := range call.Args {
			if named != (arg.Key != "") {
				continue
			}
			i := slices.Index(args, nil)
			if named {
				i = slices.Index(parameters, arg.Key)
			}
			if i < 0 || args[i] != nil {
				return nil, s.Errorf(arg.At, "this argument is not supported: the form is %s(%s)", call.Text, strings.Join(parameters, ", "))
			}
			args[i] = arg
		}
	}
	if args[0] == nil {
		return nil, s.Errorf(call.At, "%s() needs an argument", call.Text)
	}
	return args, nil
}
