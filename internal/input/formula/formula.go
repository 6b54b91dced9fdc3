// Package formula turns one of R's model formulas and a table into a design,
// with R's coding, names and order of terms, and lme4's group terms.
package formula

import (
	"math"
	"strings"
	"unicode"

	"github.com/umcmc/umcmc/internal/input/expr"
	"github.com/umcmc/umcmc/internal/input/table"
)

// Limits on a design, far above real use. Package expr limits the text.
const (
	MaxColumns = 20_000
	MaxCells   = 500_000_000 // rows times columns, and rows times steps of arithmetic
	MaxGroups  = 1000        // group terms
	MaxEffects = 100         // correlated effects in one group term
	MaxDegree  = 20          // of a polynomial
	MaxKnots   = 100         // of a spline

	// Indicators are stored and fitted as densely as other columns, though a group term would be sparse.
	MaxIndicators     = 2000
	MaxIndicatorCells = 100_000_000 // rows times the columns of factors with over manyLevels levels
	manyLevels        = 100
)

// A Formula is a parsed formula, not yet tied to a table.
type Formula struct {
	expr.Source
	left, right *expr.Node
}

func (f *Formula) String() string { return f.Text }

// Parse reads a formula such as "y ~ a * log(x) + (1 | g)".
func Parse(text string) (*Formula, error) {
	f := &Formula{Source: expr.Source{What: "formula", Text: text}}
	if rest := strings.TrimLeftFunc(text, unicode.IsSpace); rest == "" || rest[0] == '~' {
		return nil, f.Errorf(len(text)-len(rest), "a formula starts with the response, as in y ~ x")
	}
	n, err := f.Parse(0)
	switch {
	case err != nil:
		return nil, err
	case !n.Is("~"):
		return nil, f.Errorf(len(text), "expected ~ after the response, as in y ~ x")
	case len(n.Ops) > 1:
		return nil, f.Errorf(n.Ops[1].At, "expected an operator or the end of the formula, not a second ~")
	}
	clean(n)
	f.left, f.right = n.Args[0], n.Args[1]
	_, err = f.splitLeft()
	return f, err
}

// clean spells names and strings as a table does.
func clean(n *expr.Node) {
	if n.Kind == expr.Name || n.Kind == expr.String {
		n.Text = table.Clean(n.Text)
	}
	for _, arg := range n.Args {
		clean(arg)
	}
}

// asCounts spells the binomial response for some successes out of some trials.
func asCounts(successes, trials *expr.Node) string {
	s := successes.String()
	if successes.Is("+", "-") {
		return "cbind(" + s + ", " + trials.String() + " - (" + s + "))"
	}
	return "cbind(" + s + ", " + trials.String() + " - " + s + ")"
}

// unwrap takes off brackets and I(), which change no value.
func unwrap(n *expr.Node) *expr.Node {
	for n.Kind == expr.Bracket || n.Is("I") && len(n.Args) == 1 {
		n = n.Args[0]
	}
	return n
}

// withPi returns the formula with the number in place of pi, wherever that is no column.
// Names match in any letter case, but within sin() or cos() a column PI does not hide the number.
func (f *Formula) withPi(t *table.Table) *Formula {
	c, err := t.Lookup("pi")
	if err == nil && c.Name() == "pi" {
		return f
	}
	number := func(n *expr.Node) *expr.Node {
		if !n.IsPi() {
			return nil
		}
		return &expr.Node{Kind: expr.Number, At: n.At, Text: n.Text, Key: n.Key, Value: math.Pi}
	}
	withinCalls := func(n *expr.Node) *expr.Node {
		if n.Is("sin", "cos") || err != nil && (n.Kind == expr.Call || n == f.left && !n.IsPi()) {
			return n.Rewrite(number)
		}
		return nil
	}
	return &Formula{f.Source, f.left.Rewrite(withinCalls), f.right.Rewrite(withinCalls)}
}
