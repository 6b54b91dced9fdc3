package expr

import (
	"maps"
	"math"
	"slices"
	"strings"
)

// A Func evaluates an expression at a point, such as a row of a table. True is 1
// and false is 0. As with R's NA, a comparison with NaN is NaN.
type Func[P any] func(P) float64

// A Compiler turns expressions into functions.
type Compiler[P any] struct {
	Source
	// Leaf sees each node first, and returns nil for one that is plain arithmetic.
	// It must deal with every name.
	Leaf func(*Node) (Func[P], error)
}

var functions = map[string]func(float64) float64{
	"abs": math.Abs, "exp": math.Exp, "sqrt": math.Sqrt, "sin": math.Sin, "cos": math.Cos,
	"log": math.Log, "log1p": math.Log1p, "log2": math.Log2, "log10": math.Log10,
	"plogis": func(x float64) float64 { return 1 / (1 + math.Exp(-x)) },
}

// Functions returns the names of the functions that a Compiler knows.
func Functions() []string { return slices.Sorted(maps.Keys(functions)) }

var operators = map[string]func(a, b float64) float64{
	"+":  func(a, b float64) float64 { return a + b },
	"-":  func(a, b float64) float64 { return a - b },
	"*":  func(a, b float64) float64 { return a * b },
	"/":  func(a, b float64) float64 { return a / b },
	"^":  math.Pow,
	"<":  func(a, b float64) float64 { return truth(a < b, a, b) },
	"<=": func(a, b float64) float64 { return truth(a <= b, a, b) },
	">":  func(a, b float64) float64 { return truth(a > b, a, b) },
	">=": func(a, b float64) float64 { return truth(a >= b, a, b) },
	"==": func(a, b float64) float64 { return truth(a == b, a, b) },
	"!=": func(a, b float64) float64 { return truth(a != b, a, b) },
	"&":  and, "&&": and, "|": or, "||": or,
}

func truth(holds bool, a, b float64) float64 {
	switch {
	case math.IsNaN(a) || math.IsNaN(b):
		return math.NaN()
	case holds:
		return 1
	}
	return 0
}

func not(a float64) float64 { return truth(a == 0, a, a) }

func and(a, b float64) float64 {
	if a == 0 || b == 0 {
		return 0
	}
	return truth(true, a, b)
}

func or(a, b float64) float64 { return not(and(not(a), not(b))) }

// Logical reports whether the expression's value is true or false.
func (n *Node) Logical() bool {
	if n.Kind == Bracket {
		return n.Args[0].Logical()
	}
	return n.Kind == Truth || n.Kind == Unary && n.Text == "!" || n.Is(comparisons...) || n.Is("&", "&&", "|", "||")
}

// Compile returns the function that evaluates n. It allocates nothing, and is safe
// for concurrent use if the leaves are.
func (c Compiler[P]) Compile(n *Node) (Func[P], error) {
	if f, err := c.Leaf(n); f != nil || err != nil {
		return f, err
	}
	switch n.Kind {
	case Number, Truth:
		return func(P) float64 { return n.Value }, nil
	case Bracket:
		return c.Compile(n.Args[0])
	case Unary:
		switch n.Text {
		case "-":
			return c.apply(func(x float64) float64 { return -x }, n.Args[0])
		case "!":
			return c.apply(not, n.Args[0])
		}
		return c.Compile(n.Args[0])
	case Call:
		f, ok := functions[n.Text]
		if !ok {
			return nil, c.Errorf(n.At, "the function %.40s() cannot be used here; arithmetic has %s", n.Text, strings.Join(Functions(), ", "))
		}
		args, err := c.Arguments(n, "x")
		if err != nil {
			return nil, err
		}
		return c.apply(f, args[0])
	case Chain:
		return c.chain(n)
	case String:
		return nil, c.Errorf(n.At, "expected a number, not text: a name with spaces or signs goes in back quotes, as in `body mass`")
	}
	return nil, c.Errorf(n.At, "expected a name or a number, not the dot")
}

func (c Compiler[P]) apply(f func(float64) float64, n *Node) (Func[P], error) {
	arg, err := c.Compile(n)
	if err != nil {
		return nil, err
	}
	return func(p P) float64 { return f(arg(p)) }, nil
}

func (c Compiler[P]) chain(n *Node) (Func[P], error) {
	ops := make([]func(a, b float64) float64, len(n.Ops))
	for i, op := range n.Ops {
		if ops[i] = operators[op.Text]; ops[i] == nil {
			return nil, c.Errorf(op.At, "%s is not arithmetic: a name that holds it goes in back quotes", op.Text)
		}
	}
	args := make([]Func[P], len(n.Args))
	for i, arg := range n.Args {
		var err error
		if args[i], err = c.Compile(arg); err != nil {
			return nil, err
		}
	}
	return func(p P) float64 {
		x := args[0](p)
		for i, op := range ops {
			x = op(x, args[i+1](p))
		}
		return x
	}, nil
}
