package umcmc

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/input/expr"
	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// Derived is a quantity that is computed from the reported ones at every point of
// a chain, so that its mean is unbiased too. A contrast is one. See Options.Derive.
type Derived struct {
	Name string

	// Expr is in R's syntax, such as "exp(armt)" or "`(Intercept)` + theta[1] > 0". It
	// has + - * / ^, comparisons, & | !, abs, exp, log, log1p, log2, log10, plogis,
	// sqrt, sin, cos and pi. True is 1 and false 0, so the mean of a comparison is a probability.
	// Within mean() and sum(), arithmetic goes element by element over arrays and their
	// parts, as in "mean(predict[1:50] - predict[51:100])" or "sum(outcome == 0)".
	Expr string
}

// ParseDerived reads the form NAME=EXPR, and checks the syntax of EXPR.
func ParseDerived(text string) (Derived, error) {
	name, rest, ok := strings.Cut(text, "=")
	d := Derived{strings.TrimSpace(name), strings.TrimSpace(rest)}
	if !ok || d.Name == "" || strings.HasPrefix(rest, "=") || strings.TrimRight(name, "<>!") != name {
		return Derived{}, invalid.Errorf("a derived quantity is written NAME=EXPR, as in better=armt > 0")
	}
	_, err := d.source().Parse(0)
	return d, err
}

func (d Derived) source() expr.Source {
	return expr.Source{What: "expression for " + show.Name(d.Name), Text: d.Expr}
}

// derive returns f followed by the derived quantities, and a line for each that
// states it in one spelling.
func derive[S any](f estimator.Function[S], quantities []Derived) (estimator.Function[S], []string, error) {
	if len(quantities) == 0 {
		return f, nil, nil
	}
	s := scope{index: map[string]int{}}
	for _, name := range f.Names {
		s.add(name)
	}
	var lines []string
	var evals []expr.Func[[]float64]
	for _, d := range quantities {
		if strings.TrimSpace(d.Name) == "" {
			return f, nil, invalid.Errorf("the derived quantity %q has no name", d.Expr)
		}
		if _, taken := s.index[d.Name]; taken {
			return f, nil, invalid.Errorf("there is already a quantity called %q: give the derived one another name", d.Name)
		}
		n, eval, err := s.compile(d.source())
		if err != nil {
			return f, nil, s.suggestQuotes(err)
		}
		s.add(d.Name)
		lines, evals = append(lines, fmt.Sprintf("derived %s: %s", d.Name, n.Format(spellElement))), append(evals, eval)
	}
	own := len(f.Names)
	return estimator.Function[S]{Names: s.names, Eval: func(dst []float64, state S) {
		f.Eval(dst[:own:own], state)
		for i, eval := range evals {
			dst[own+i] = eval(dst)
		}
	}}, lines, nil
}

// spellElement leaves a name such as theta[1] without back quotes, since it needs none.
func spellElement(name string) string {
	if n, err := (expr.Source{Text: name}).Parse(0); err == nil && n.Kind == expr.Name && n.Text == name {
		return name
	}
	return expr.Spell(name)
}

// scope holds the names that an expression may use.
type scope struct {
	names []string
	index map[string]int // ambiguous for a name that two quantities share
}

const ambiguous = -1

func (s *scope) add(name string) {
	if _, taken := s.index[name]; taken {
		s.index[name] = ambiguous
	} else {
		s.index[name] = len(s.names)
	}
	s.names = append(s.names, name)
}

func (s *scope) compile(source expr.Source) (*expr.Node, expr.Func[[]float64], error) {
	n, err := source.Parse(0)
	if err != nil {
		return nil, nil, err
	}
	eval, err := s.compiler(source).Compile(n)
	return n, eval, err
}

func (s *scope) compiler(source expr.Source) expr.Compiler[[]float64] {
	return expr.Compiler[[]float64]{Source: source, Leaf: func(n *expr.Node) (expr.Func[[]float64], error) {
		if n.Kind == expr.Call {
			// With y ~ x + log(x), this could be either of two things; log((x)) could not.
			if _, ok := s.index[n.String()]; ok {
				return nil, source.Errorf(n.At, "this is also the name of a quantity")
			}
		}
		switch {
		case n.Is("mean", "sum"):
			return s.total(source, n)
		case n.Kind == expr.Name:
			return s.quantity(source, n)
		}
		return nil, nil
	}}
}

// find returns the place of the quantity with a name, whose index may have spaces.
func (s *scope) find(name string) (place int, ok bool) {
	place, ok = s.index[name]
	if !ok && strings.HasSuffix(name, "]") {
		place, ok = s.index[strings.ReplaceAll(name, " ", "")]
	}
	return place, ok
}

func (s *scope) quantity(source expr.Source, n *expr.Node) (expr.Func[[]float64], error) {
	i, ok := s.find(n.Text)
	switch {
	case !ok && n.IsPi():
		return func([]float64) float64 { return math.Pi }, nil
	case !ok && s.isArray(n.Text):
		return nil, source.Errorf(n.At, "%.80s is several quantities: take their mean() or sum(), or name one", n.Text)
	case !ok:
		return nil, source.Errorf(n.At, "there is no quantity %.80q; %s", n.Text, s.suggest(n.Text))
	case i == ambiguous:
		return nil, source.Errorf(n.At, "two quantities are called %.80q", n.Text)
	}
	n.Text = s.names[i]
	return func(values []float64) float64 { return values[i] }, nil
}

func (s *scope) suggest(name string) string {
	const most = 12
	if i := slices.IndexFunc(s.names, func(other string) bool { return strings.EqualFold(strings.Trim(other, "()"), name) }); i >= 0 {
		return "did you mean " + show.Name(spellElement(s.names[i])) + "?"
	}
	shown := slices.Clone(s.names)
	for i, other := range shown[:min(len(shown), most)] {
		shown[i] = show.Name(spellElement(other))
	}
	return "there are " + show.List(shown, most, ", ")
}

// suggestQuotes rewords an error that falls within a name written without back quotes.
func (s *scope) suggestQuotes(err error) error {
	var at *expr.Error
	if !errors.As(err, &at) {
		return err
	}
	best, start := "", 0
	for _, name := range s.names {
		from := max(0, at.Offset-len(name)+1)
		i := from + strings.Index(at.Text[from:], name)
		if i >= from && i <= at.Offset && len(name) > len(best) && spellElement(name) != name {
			best, start = name, i
		}
	}
	if best == "" {
		return err
	}
	return at.Errorf(start, "this name needs back quotes: %s", show.Name(expr.Spell(best)))
}
