package formula

import (
	"math"
	"slices"
	"strings"

	"github.com/umcmc/umcmc/internal/input/expr"
	"github.com/umcmc/umcmc/internal/input/table"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// A rowFunc gives a number for a row of the table.
type rowFunc = expr.Func[int32]

// A variable is a column, or an expression of columns, that terms are made of.
type variable struct {
	node    *expr.Node
	label   string // as in the names of coefficients
	key     string // the same however the columns are spelled
	columns []*table.Column
	steps   int  // of arithmetic, for each row
	named   bool // written out, not only picked up by the dot
	factor  bool

	// A number has values, several if it is a polynomial or a spline. A factor takes its levels
	// from the cells of a column, or from one value.
	values   []rowFunc
	cells    *table.Column
	logical  bool         // the value is true or false
	orders   []*expr.Node // the calls that may reorder its levels, innermost first
	levels   []string
	declared []string // the levels that the formula lists, whether or not a row has them
	codes    []int32
}

// parameters lists the functions that a formula has beyond arithmetic. Only the
// first argument of each holds data.
var parameters = map[string][]string{
	"I": {"x"}, "offset": {"object"}, "as.numeric": {"x"}, "as.Date": {"x"},
	"scale": {"x", "center", "scale"}, "poly": {"x", "degree", "raw"}, "mean": {"x"}, "sd": {"x"},
	"ns":     {"x", "df", "knots", "intercept", "Boundary.knots"},
	"factor": {"x", "levels", "ordered"}, "as.factor": {"x"}, "ordered": {"x", "levels"}, "relevel": {"x", "ref"},
}

func arguments(s expr.Source, call *expr.Node) ([]*expr.Node, error) {
	return s.Arguments(call, parameters[call.Text]...)
}

func (e *expansion) resolve(n *expr.Node) (*variable, error) { return resolve(e.Source, e.table, n) }

// resolve ties an expression to the columns that it reads.
func resolve(s expr.Source, t *table.Table, n *expr.Node) (*variable, error) {
	if n.Kind == expr.Truth { // alone, it can only be a column's name
		n = &expr.Node{Kind: expr.Name, At: n.At, Text: n.Text}
	}
	v := &variable{node: n, label: n.String(), named: true}
	headers := map[string]string{}
	var walk func(n *expr.Node) error
	walk = func(n *expr.Node) error {
		inner := n.Args
		v.steps += len(inner)
		switch {
		case n.Kind == expr.Name && headers[n.Text] == "":
			c, err := t.Lookup(n.Text)
			if err != nil {
				return &expr.Error{Source: s, Offset: n.At, Err: err}
			}
			v.columns, headers[n.Text] = append(v.columns, c), c.Name()
		case n.Kind == expr.Dot:
			return s.Errorf(n.At, "expected a column's name: the dot stands only as a term, right of ~")
		case n.Is("cbind"):
			return s.Errorf(n.At, "cbind(successes, failures) can only be the whole response")
		case n.Kind == expr.Call && parameters[n.Text] != nil:
			args, err := arguments(s, n)
			if err != nil {
				return err
			}
			inner = args[:1]
		case n.Kind == expr.Call && !slices.Contains(expr.Functions(), n.Text):
			return refuse(s, n)
		}
		for _, arg := range inner {
			if err := walk(arg); err != nil {
				return err
			}
		}
		return nil
	}
	if err := walk(n); err != nil {
		return nil, err
	}
	if len(v.columns) == 0 {
		return nil, s.Errorf(n.At, "expected a column's name; one with spaces or signs goes in back quotes, as in `body mass`")
	}
	v.key = n.Format(func(name string) string { return expr.Spell(headers[name]) })
	if n.Is("as.factor") {
		v.key = strings.TrimPrefix(v.key, "as.")
	}
	return v, nil
}

// bind decides whether a variable is a factor, and compiles it. It raises the
// problems of the columns in use, and of no others.
func (d *Design) bind(v *variable) error {
	n := unwrap(v.node)
	for n.Is("factor", "as.factor", "ordered", "relevel") {
		args, _ := arguments(d.source, n) // resolve has checked them
		v.factor, v.orders = true, slices.Insert(v.orders, 0, n)
		n = unwrap(args[0])
	}
	var err error
	switch c := v.columns[0]; {
	case n.Kind == expr.Name && (v.factor || !c.Numeric() && !d.frozen):
		// A doubtful decimal mark could garble the levels, so only text is excused.
		if !d.frozen && (c.Numeric() || !v.factor) {
			err = d.checkColumn(c)
		}
		v.factor, v.cells = true, c
	case n.Is("poly") && !v.factor:
		v.values, err = d.poly(n)
	case n.Is("ns") && !v.factor:
		v.values, err = d.spline(n)
	default:
		if n == v.node && n.Is("offset") {
			n = &expr.Node{Kind: expr.Unary, Text: "+", Args: n.Args}
		}
		v.values, v.logical = make([]rowFunc, 1), n.Logical()
		v.factor = v.factor || v.logical
		v.values[0], err = d.compileIn(v.label, n)
	}
	return err
}

func (d *Design) checkColumn(c *table.Column) error {
	notes, err := c.Check()
	d.note(notes...)
	return err
}

func (d *Design) compile(n *expr.Node) (rowFunc, error) { return d.compileIn(n.String(), n) }

// compileIn compiles the arithmetic n, which is part of the variable with a label.
func (d *Design) compileIn(label string, n *expr.Node) (rowFunc, error) {
	leaf := func(n *expr.Node) (rowFunc, error) {
		switch {
		case n.Kind == expr.Name:
			return d.numbers(label, n)
		case n.Is("==", "!=") && (n.Args[0].Kind == expr.String || n.Args[1].Kind == expr.String):
			return d.compareText(n)
		case !n.Is("I", "as.numeric", "as.Date", "scale", "mean", "sd"):
			return nil, nil
		}
		args, _ := arguments(d.source, n)
		if n.Is("as.Date") || n.Is("as.numeric") && d.readsDates(n, args[0]) {
			return d.days(n, args[0])
		}
		x, err := d.compileIn(label, args[0])
		if err != nil || n.Is("I", "as.numeric") {
			return x, err
		}
		if n.Is("scale") {
			return d.scale(n, x, args[1], args[2])
		}
		return d.statistic(n, x)
	}
	return expr.Compiler[int32]{Source: d.source, Leaf: leaf}.Compile(n)
}

// lookUp returns the column of a name that resolve has found.
func (d *Design) lookUp(name *expr.Node) *table.Column {
	c, _ := d.table.Lookup(name.Text)
	return c
}

func isText(c *table.Column) bool { return !c.Numeric() && !c.Logical() }

func (d *Design) numbers(label string, name *expr.Node) (rowFunc, error) {
	c := d.lookUp(name)
	if err := d.checkColumn(c); err != nil {
		return nil, err
	}
	if !isText(c) {
		return func(row int32) float64 { return c.Number(int(row)) }, nil
	}
	hint, row := "", 0
	if c.Dates() {
		hint = ": as.numeric(" + name.String() + ") turns dates into days"
	}
	for row+1 < d.table.Len() && (c.Missing(row) || !math.IsNaN(c.Number(row))) {
		row++
	}
	return nil, invalid.Errorf("%.200s needs numbers, but column %q holds text, such as %.60q (%s)%s", label, c.Name(), c.Text(row), d.table.Where(row), hint)
}
