// Package expr parses and evaluates R's expressions. Model formulas and derived
// quantities share it.
package expr

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// A Source is the text of an expression.
type Source struct {
	What string // for messages, such as "formula"
	Text string
}

// Errorf returns an error that points at a byte of the text.
func (s Source) Errorf(offset int, format string, args ...any) error {
	return &Error{s, offset, invalid.Errorf(format, args...)}
}

// An Error points at a place in a source.
type Error struct {
	Source
	Offset int // in bytes
	Err    error
}

func (e *Error) Error() string {
	const margin = 60
	before, after := []rune(e.Text[:e.Offset]), []rune(e.Text[e.Offset:])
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
	return fmt.Sprintf("%s, character %d: %v\n  %s\n  %s^", e.What, position, e.Err, shown, strings.Repeat(" ", len(before)))
}

func (e *Error) Unwrap() error { return e.Err }

// Kind is the kind of a Node.
type Kind uint8

// The kinds of node.
const (
	Name    Kind = iota // Text
	Dot                 // a lone period
	Number              // Value, spelled Text
	Truth               // TRUE or FALSE, as Text and as Value
	String              // Text
	Call                // Text(Args...)
	Bracket             // (Args[0])
	Unary               // Text Args[0]
	Chain               // Args[0] Ops[0] Args[1] Ops[1] ..., taken from the left
)

// A Node is a parsed expression. Operators of one precedence form one chain, so
// that a long sum does not make a deep tree.
type Node struct {
	Kind  Kind
	At    int // where it starts, in bytes
	Text  string
	Value float64
	Args  []*Node
	Ops   []Op
	Key   string // the name of the argument that it is, as in ref = "a"
}

// An Op is an operator of a chain.
type Op struct {
	Text string
	At   int
}

// Is reports whether n is a call of one of the functions, or a chain that starts
// with one of the operators.
func (n *Node) Is(names ...string) bool {
	for _, name := range names {
		if n.Kind == Call && n.Text == name || n.Kind == Chain && n.Ops[0].Text == name {
			return true
		}
	}
	return false
}

// String writes the expression as R's deparse does.
func (n *Node) String() string { return n.Format(Spell) }

// Format is String with another spelling of the names.
func (n *Node) Format(spell func(name string) string) string {
	var b strings.Builder
	n.write(&b, spell)
	return b.String()
}

func (n *Node) write(b *strings.Builder, spell func(string) string) {
	switch n.Kind {
	case Name:
		b.WriteString(spell(n.Text))
	case Dot:
		b.WriteByte('.')
	case Number, Truth:
		b.WriteString(n.Text)
	case String:
		b.WriteString(`"` + stringEscapes.Replace(n.Text) + `"`)
	case Unary:
		b.WriteString(n.Text)
		n.Args[0].write(b, spell)
	case Call, Bracket:
		b.WriteString(n.Text + "(")
		for i, arg := range n.Args {
			if i > 0 {
				b.WriteString(", ")
			}
			if arg.Key != "" {
				b.WriteString(arg.Key + " = ")
			}
			arg.write(b, spell)
		}
		b.WriteByte(')')
	case Chain:
		n.Args[0].write(b, spell)
		for i, op := range n.Ops {
			if op.Text == "^" || op.Text == "/" || op.Text == ":" {
				b.WriteString(op.Text)
			} else {
				b.WriteString(" " + op.Text + " ")
			}
			n.Args[i+1].write(b, spell)
		}
	}
}

var (
	stringEscapes = strings.NewReplacer(`"`, `\"`, `\`, `\\`)
	nameEscapes   = strings.NewReplacer("`", "\\`", `\`, `\\`)
)

// spellNumber gives 15 digits, and an exponent only where that is shorter.
func spellNumber(v float64) string {
	if rounded, err := strconv.ParseFloat(strconv.FormatFloat(v, 'e', 14, 64), 64); err == nil {
		v = rounded
	}
	fixed, scientific := strconv.FormatFloat(v, 'f', -1, 64), strconv.FormatFloat(v, 'e', -1, 64)
	if len(scientific) < len(fixed) {
		return scientific
	}
	return fixed
}

// Spell writes a name as R does: in back quotes unless it is syntactic.
func Spell(name string) string {
	first, _ := utf8.DecodeRuneInString(name)
	plain := (unicode.IsLetter(first) || first == '.') && name != "." && !startsAsNumber(name) && strings.TrimLeftFunc(name, inName) == ""
	switch name {
	case "if", "else", "repeat", "while", "function", "for", "next", "break", "in", "TRUE", "FALSE", "NULL", "Inf", "NaN", "NA":
		plain = false
	}
	if plain {
		return name
	}
	return "`" + nameEscapes.Replace(name) + "`"
}

func inName(r rune) bool {
	return unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r) || r == '.' || r == '_'
}

func startsAsNumber(s string) bool {
	s = strings.TrimPrefix(s, ".")
	return s != "" && s[0] >= '0' && s[0] <= '9'
}

// Rewrite returns a copy of the expression. It asks replace about each node, from the top
// down, and where that returns another node puts it in the place of all that is below.
func (n *Node) Rewrite(replace func(*Node) *Node) *Node {
	if other := replace(n); other != nil {
		return other
	}
	copied := *n
	copied.Args = make([]*Node, len(n.Args))
	for i, arg := range n.Args {
		copied.Args[i] = arg.Rewrite(replace)
	}
	return &copied
}

// IsPi reports whether n is the name of R's constant.
func (n *Node) IsPi() bool { return n.Kind == Name && n.Text == "pi" }
