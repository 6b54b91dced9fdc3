package model

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/model/internal/ad"
)

// A statement is a term of the log density.
type statement struct {
	label string
	total *ad.Node
	// unnormalized says why it may lack a constant, or is empty.
	unnormalized string

	// A prior is for some places in a parameter, and depends on args.
	param  *param
	places []int
	args   []*ad.Node
	joint  bool
}

// vet returns the mistake in a node that the model is to use, or nil.
func (b *Builder) vet(n *ad.Node) error {
	if n.Err == nil && n.Scope != nil && n.Scope != b.scope {
		return ad.ErrScope
	}
	return n.Err
}

func (b *Builder) state(s statement, terms *ad.Node) {
	s.total = ad.Total(terms)
	switch err := b.vet(terms); {
	case err != nil:
		b.refuse(s.label, err)
	case s.total.IsConst() && !is.Finite(s.total.Data()[0]):
		b.fail("%s: the log density is %v, whatever the parameters", s.label, s.total.Data()[0])
	default:
		b.statements = append(b.statements, s)
	}
}

// Prior says that a parameter, or a part of one from At, Slice, Index or Col, has the
// distribution d. A parameter with no prior is flat within its constraint.
//
// d is truncated to the parameter's fixed bounds, so Cauchy(0, 5) for a positive parameter is
// the half-Cauchy distribution. For an ordered vector, a d with scalar arguments is that of
// independent draws, sorted. Under any other constraint that cuts its support, the density is
// used as it stands.
func (b *Builder) Prior(parameter Term, d Distribution) {
	x := nodeOf(parameter)
	name, places := ad.Origin(x)
	if err := b.vet(x); err != nil {
		b.refuse(strings.TrimSpace("a prior "+name), err)
		return
	}
	if x.Len() == 0 {
		return
	}
	if name == "" {
		b.fail("a prior %s is given to something that is not a parameter: use Observe for data, or AddLogProb with the Jacobian", d.name)
		return
	}
	p := b.taken[name]
	s := statement{label: "the prior of " + name, param: p, places: places, joint: d.joint}
	if len(places) == 1 {
		s.label = "the prior of " + p.element(places[0])
	}
	if err := p.suits(x, d); err != nil {
		b.refuse(s.label, err)
		return
	}
	d, s.unnormalized = p.restrict(d, x, places)
	if d.bad != nil {
		b.refuse(s.label, d.bad.Err)
		return
	}
	s.args = d.args
	terms := d.density(x)
	if p.set == ordered && s.unnormalized == "" {
		terms = ad.Shift(ad.Total(terms), special.Lgamma(float64(p.n+1))) // the orders of the draws
	}
	b.state(s, terms)
}

// suits returns what is wrong with d as a prior for x, which is all or part of p.
func (p *param) suits(x *ad.Node, d Distribution) error {
	if d.discrete && d.bad == nil {
		return fmt.Errorf("%s is discrete, and parameters are continuous: sum over its values with Mixture or LogSumExp", d.name)
	}
	if err := d.covers(x); err != nil {
		return err
	}
	if d.joint && d.set != free && (d.set != p.set || x.Len() != p.n) {
		return fmt.Errorf("%s is for a whole parameter that is declared %s", d.name,
			map[set]string{simplex: "Simplex", correlation: "Correlation", covariance: "Covariance"}[d.set])
	}
	for _, l := range d.limits {
		if l.at.IsConst() && !x.Rough && !l.admits(l.gap(x).Span) && !p.keepsWithin(l) {
			return fmt.Errorf("%s needs values %s %v, which the constraint of %s does not ensure", d.name, l.relation(), l.at.Data()[0], p.name)
		}
	}
	return nil
}

// keepsWithin reports whether p's fixed bounds keep it within l.
func (p *param) keepsWithin(l limit) bool {
	bound, upper := p.boundNodes()
	if p.set == simplex {
		bound, upper = ad.Number(0), ad.Number(1)
	}
	if l.upper {
		bound = upper
	}
	gap := l.gap(bound)
	return gap.Err == nil && gap.Lo >= 0
}

// covers returns an error unless d gives each element of x one term.
func (d Distribution) covers(x *ad.Node) error {
	if bad := d.fit(x); bad != nil {
		return bad.Err
	}
	if !d.joint && x.Rank == 0 && d.shape.Rank > 0 {
		return fmt.Errorf("the value is a scalar, and the arguments of %s are %v", d.name, d.shape)
	}
	return nil
}

// restrict returns d truncated to p's constraint, for the part x. If it cannot be, it returns d
// and the reason.
func (p *param) restrict(d Distribution, x *ad.Node, places []int) (_ Distribution, unnormalized string) {
	const cut = "it is cut off by a constraint, and not renormalized"
	switch {
	case d.joint && d.set == p.set:
		return d, ""
	case d.joint || p.dependent || p.set > ordered:
		return d, cut
	case p.set == ordered && (len(places) != p.n || d.shape.Rank > 0):
		return d, cut
	}
	lower, upper := p.boundNodes()
	part := func(bound *ad.Node) *ad.Node {
		if bound.Rank == 0 || x == p.value {
			return bound
		}
		return ad.Gather(bound, x.Shape, func(i int) int { return places[i] })
	}
	if lower, upper = part(lower), part(upper); lower.IsConst() && upper.IsConst() {
		return d.truncated(lower, upper), ""
	}
	if d.within(lower, false) && d.within(upper, true) {
		return d, ""
	}
	return d, cut + "; Truncated does that"
}

// Observe says that data, from [Const], are draws from d. The name is for errors.
func (b *Builder) Observe(name string, data Term, d Distribution) {
	y := nodeOf(data)
	if err := d.covers(y); err != nil {
		b.refuse(name, err)
		return
	}
	if !y.IsConst() {
		b.refuse(name, errors.New("what is observed depends on a parameter: use Prior, or AddLogProb with the Jacobian"))
		return
	}
	b.state(statement{label: name}, d.LogProb(data).n)
}

// AddLogLikelihood adds the elements of t to the log density. They are the log probability of
// some data with all its constants, such as [Distribution.LogSurvival] for censored ones.
func (b *Builder) AddLogLikelihood(name string, t Term) { b.state(statement{label: name}, nodeOf(t)) }

// AddLogProb adds the elements of t to the log density. They may be anything, so the model then
// has no marginal likelihood.
func (b *Builder) AddLogProb(name string, t Term) {
	b.state(statement{label: name, unnormalized: "AddLogProb may leave out a constant"}, nodeOf(t))
}

// Define reports t under a name, with the parameters, and returns it for use in statements.
// It is [Builder.Derive] for an expression.
func (b *Builder) Define(name string, t Term) Expr {
	n := nodeOf(t)
	if err := b.vet(n); err != nil {
		b.refuse(name, err)
		return Expr{&ad.Node{Err: errReported}}
	}
	if k := (block{name: name, n: n.Len(), shape: n.Shape}); b.admit(k) {
		b.derived = append(b.derived, derived{block: k, value: n})
		b.extra += k.n
	}
	return Expr{n}
}

// needsCompile reports whether the model has something that a Spec cannot serve.
func (b *Builder) needsCompile() bool {
	return len(b.statements) > 0 ||
		slices.ContainsFunc(b.derived, func(d derived) bool { return d.value != nil }) ||
		slices.ContainsFunc(b.params, func(p param) bool { return p.lower != nil || p.shape.Rank == 2 })
}
