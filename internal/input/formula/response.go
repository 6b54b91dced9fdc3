package formula

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/umcmc/umcmc/internal/input/expr"
	"github.com/umcmc/umcmc/internal/input/table"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// A Response is the left side of a formula.
type Response struct {
	Name   string
	Values []float64 // numbers, or indices into Levels
	Levels []string  // nil for numbers; FALSE and TRUE for a logical column

	// Trials is nil unless the response is cbind(successes, failures). Values are
	// then the successes. Both are whole numbers, and a row may have no trials.
	Trials []float64

	// These are nil unless the formula gives them.
	Weights  []float64 // how many times each row counts, which is more than 0
	SE       []float64 // each value's known standard error, likewise
	Censored []float64 // 1 where the true value is larger, -1 where it is smaller, and else 0

	// Declared is nil unless the formula lists the levels. It then has them all, in order,
	// even those that no row has and that Levels lacks.
	Declared []string

	Ordered bool   // the order of Levels is that of numbers, or one that the formula gives
	Bare    string // for a response within factor() or its like, what that holds
	Hint    string // for a response written s/n, its form as counts: "cbind(s, n - s)"
}

func (d *Design) setResponse(l leftVariables) (err error) {
	d.left = l.leftParts
	if err := d.setValues(l.response, l.responses); err != nil {
		return err
	}
	r := &d.Response
	if l.weights != nil {
		r.Weights, err = d.positive("a weight", l.weights)
	}
	if l.se != nil && err == nil {
		r.SE, err = d.positive("a standard error", l.se)
	}
	if l.cens != nil && err == nil {
		r.Censored, err = d.censoring(l.added[l.cens])
	}
	if l.event != nil && err == nil {
		r.Censored, err = d.survival(l.added[l.event])
	}
	return err
}

func (d *Design) setValues(n *expr.Node, parts []*variable) error {
	y := parts[0]
	d.Response = Response{Name: n.String(), Values: make([]float64, d.Rows), Levels: y.levels, Declared: y.declared}
	r := &d.Response
	switch ratio := unwrap(n); {
	case len(parts) == 2:
		return d.setCounts(parts)
	case len(y.values) > 1:
		return d.source.Errorf(n.At, "the response must be one column")
	case y.factor:
		r.Ordered = y.ordered()
		if len(y.orders) > 0 {
			args, _ := arguments(d.source, y.orders[0])
			r.Bare = args[0].String()
		}
		for i, code := range y.codes {
			r.Values[i] = float64(code)
		}
		return nil
	case ratio.Is("/") && len(ratio.Args) == 2:
		r.Hint = asCounts(unwrap(ratio.Args[0]), unwrap(ratio.Args[1]))
	}
	for i, row := range d.rows {
		r.Values[i] = y.values[0](row)
	}
	return nil
}

func (d *Design) setCounts(parts []*variable) error {
	r := &d.Response
	r.Levels, r.Trials = nil, make([]float64, d.Rows)
	for k, v := range parts {
		count, err := d.compile(v.node)
		if err != nil {
			return err
		}
		for i, row := range d.rows {
			x := count(row)
			whole, ok := wholeCount(x)
			if !ok {
				return invalid.Errorf("%s: %s is %v, but cbind(successes, failures) needs two counts (0, 1, 2, ...)", d.Where(i), v.label, x)
			}
			if r.Trials[i] += whole; k == 0 {
				r.Values[i] = r.Trials[i]
			}
		}
	}
	return nil
}

// wholeCount allows for the rounding error of a count that was computed, as p * n is.
func wholeCount(x float64) (whole float64, ok bool) {
	whole = math.Round(x)
	return whole, whole >= 0 && whole <= 1<<52 && math.Abs(x-whole) <= 1e-7
}

// evaluate returns an expression's value in each row.
func (d *Design) evaluate(n *expr.Node) ([]float64, error) {
	f, err := d.compile(n)
	if err != nil {
		return nil, err
	}
	values := make([]float64, d.Rows)
	for i, row := range d.rows {
		values[i] = f(row)
	}
	return values, nil
}

func (d *Design) positive(what string, n *expr.Node) ([]float64, error) {
	values, err := d.evaluate(n)
	for i, v := range values {
		if !(v > 0) {
			return nil, invalid.Errorf("%s: %s is %v, but %s must be positive", d.Where(i), n, v, what)
		}
	}
	return values, err
}

// dropWeightless leaves out the rows that count no times, as if the table lacked them.
func (d *Design) dropWeightless(n *expr.Node) error {
	weight, err := d.compile(n)
	if err != nil {
		return err
	}
	before := d.Rows
	d.rows = slices.DeleteFunc(d.rows, func(row int32) bool { return weight(row) == 0 })
	d.Rows = len(d.rows)
	switch {
	case d.Rows == 0:
		return invalid.Errorf("the weight %s is 0 in every row used", n)
	case d.Rows < before:
		d.note(table.Note{Code: CodeDropped, Message: fmt.Sprintf("dropped %d rows whose weight is 0", before-d.Rows)})
	}
	return nil
}

// codes looks up each row's value of v, in any letter case. Need says what the keys mean.
func (d *Design) codes(v *variable, meanings map[string]float64, need string) ([]float64, error) {
	values := make([]float64, d.Rows)
	for i, row := range d.rows {
		var text string
		if v.factor {
			text = v.levels[v.codes[i]]
		} else {
			text = table.FormatNumber(v.values[0](row))
		}
		var ok bool
		values[i], ok = meanings[strings.ToLower(text)]
		if !ok {
			return nil, invalid.Errorf("%s: %s is %.60q, but %s", d.Where(i), v.label, text, need)
		}
	}
	return values, nil
}

func (d *Design) censoring(v *variable) ([]float64, error) {
	return d.codes(v, map[string]float64{"0": 0, "false": 0, "none": 0, "1": 1, "true": 1, "right": 1, "-1": -1, "left": -1},
		`cens() needs 1 or "right" where the true value is larger, -1 or "left" where it is smaller, and otherwise 0 or "none"`)
}

// survival follows R: an event is 1 and no event is 0, unless some row has a 2.
func (d *Design) survival(v *variable) ([]float64, error) {
	const need = "the event of Surv() is 1 or TRUE against 0 or FALSE, or else 2 against 1"
	if !v.factor && slices.ContainsFunc(d.rows, func(row int32) bool { return v.values[0](row) == 2 }) {
		return d.codes(v, map[string]float64{"1": 1, "2": 0}, need)
	}
	return d.codes(v, map[string]float64{"0": 1, "false": 1, "1": 0, "true": 0}, need)
}
