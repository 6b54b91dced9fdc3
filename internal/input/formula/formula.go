// Package formula turns one of R's model formulas and a table into a design,
// with R's coding, names and order of terms, and lme4's group terms.
package formula

import (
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
)

// A Formula is a parsed formula, not yet tied to a table.
type Formula struct {
	expr.Source
	response, right *expr.Node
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
	f.response, f.right = n.Args[0], n.Args[1]
	return f, f.checkResponse()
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

func (f *Formula) checkResponse() error {
	switch r := f.response; {
	case r.Is("offset"):
		return f.Errorf(r.At, "the response cannot be an offset")
	case r.Is("|") && r.Args[1].Is("trials") && len(r.Args[1].Args) == 1:
		return f.Errorf(r.Args[1].At, "write a binomial response as cbind(successes, failures): %.200s", asCounts(r.Args[0], r.Args[1].Args[0]))
	case r.Is("cbind") && len(r.Args) != 2:
		return f.Errorf(r.At, "cbind() takes two columns: cbind(successes, failures)")
	}
	return nil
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
