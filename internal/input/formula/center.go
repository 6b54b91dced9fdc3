package formula

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/input/expr"
)

// offCenter is how many standard deviations from zero a variable's mean must be to count as far.
const offCenter = 2

// Centering is a formula whose random slopes' variables are centered. It is the same model
// but for its priors, and has the same coefficients and as many group effects.
type Centering struct {
	Formula   string
	Variables []string // those that were centered
	Terms     []int    // the places in Design.Groups of the terms that had them
}

// Center returns the Centering of the variables that lie far from zero, or nil if none does.
func (d *Design) Center() *Centering {
	c := &Centering{}
	centered := map[int]map[string]*expr.Node{} // by the place of the term's bracket, and the label
	for k, g := range d.groups {
		for _, b := range g.blocks {
			v := b.parts[0].variable
			if len(b.parts) > 1 || len(v.values) != 1 || v.factor || !d.Groups[k].Intercept || !g.absorbsShift(v) {
				continue
			}
			mean, sd := stat.MeanStdDev(d.Groups[k].Slopes[b.first], nil)
			if !(sd > 0 && math.Abs(mean) > offCenter*sd) {
				continue
			}
			if centered[g.at] == nil {
				centered[g.at] = map[string]*expr.Node{}
			}
			centered[g.at][v.label] = shifted(v.node, mean, sd)
			if !slices.Contains(c.Variables, v.label) {
				c.Variables = append(c.Variables, v.label)
			}
			c.Terms = append(c.Terms, k)
		}
	}
	if c.Terms == nil {
		return nil
	}
	c.Terms = slices.Compact(c.Terms)
	right := d.formula.right.Rewrite(func(n *expr.Node) *expr.Node {
		if !isGroup(n) {
			return nil
		}
		effects := n.Args[0].Args[0]
		return n.Rewrite(func(inner *expr.Node) *expr.Node {
			if inner == effects {
				return replaceVariables(effects, centered[n.At])
			}
			return nil
		})
	})
	c.Formula = d.formula.left.String() + " ~ " + right.String()
	return c
}

func replaceVariables(terms *expr.Node, byLabel map[string]*expr.Node) *expr.Node {
	return terms.Rewrite(func(n *expr.Node) *expr.Node {
		if n.Kind != expr.Name && n.Kind != expr.Call {
			return nil
		}
		return cmp.Or(byLabel[n.String()], n)
	})
}

// absorbsShift reports whether each interaction with v stands beside the one without it,
// so that a shift of v leaves the span of the columns as it is.
func (g groupLayout) absorbsShift(v *variable) bool {
	labels := map[string]bool{"": true}
	for _, b := range g.blocks {
		labels[b.label()] = true
	}
	return !slices.ContainsFunc(g.blocks, func(b block) bool {
		b.parts = slices.DeleteFunc(slices.Clone(b.parts), func(p part) bool { return p.variable == v })
		return !labels[b.label()]
	})
}

// shifted returns I(x - mean), with the mean rounded at the first digit of the sd.
func shifted(x *expr.Node, mean, sd float64) *expr.Node {
	unit, sign := math.Pow10(int(math.Floor(math.Log10(sd)))), "-"
	if mean < 0 {
		sign = "+"
	}
	center := &expr.Node{Kind: expr.Number, Text: fmt.Sprintf("%.15g", math.RoundToEven(math.Abs(mean)/unit)*unit)}
	difference := &expr.Node{Kind: expr.Chain, Args: []*expr.Node{x, center}, Ops: []expr.Op{{Text: sign}}}
	return &expr.Node{Kind: expr.Call, Text: "I", Args: []*expr.Node{difference}}
}
