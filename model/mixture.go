package model

import (
	"cmp"
	"slices"

	"github.com/umcmc/umcmc/model/internal/ad"
)

// Mixture returns the distribution of a draw from one of the components, chosen afresh for each
// value. The weights are a vector that sums to 1, or a matrix with such a row for each value.
// The components are all discrete or all continuous.
func Mixture[W Operand](weights W, components ...Distribution) Distribution {
	d := newDistribution("Mixture")
	return d.mix(d.logWeights(lift(weights), len(components)), slices.Clone(components))
}

// Either returns the mixture that is first with probability p, and otherwise second. p may
// differ between values. Either(p, Bernoulli(0), d) is d with extra zeros.
func Either[P Operand](p P, first, second Distribution) Distribution {
	d := newDistribution("Either")
	w := d.arg("probability", lift(p), probability)
	return d.mix([]*ad.Node{ad.Log(w), ad.Log(oneMinus(w))}, []Distribution{first, second})
}

func (d *Distribution) mix(logWeights []*ad.Node, components []Distribution) Distribution {
	for i, c := range components {
		if i == 0 {
			d.discrete, d.joint, d.set = c.discrete, c.joint, c.set
		}
		if d.bad = cmp.Or(d.bad, c.mistake()); c.discrete != d.discrete || c.joint != d.joint || c.set != d.set {
			d.bad = cmp.Or(d.bad, ad.Errorf("%s: %s and %s are not distributions of the same kind of value", d.name, components[0].name, c.name))
		}
		for _, a := range c.args {
			d.use(a)
		}
		d.match(c.shape)
	}
	if d.bad != nil {
		return *d
	}
	weigh := func(part func(c Distribution) *ad.Node) *ad.Node {
		sum := ad.Add(logWeights[0], part(components[0]))
		for i, c := range components[1:] {
			sum = ad.LogAddExp(sum, ad.Add(logWeights[i+1], part(c)))
		}
		return sum
	}
	d.limits = hull(components)
	d.logProb = func(x *ad.Node) *ad.Node { return weigh(func(c Distribution) *ad.Node { return c.density(x) }) }
	if !slices.ContainsFunc(components, func(c Distribution) bool { return c.logTail == nil }) {
		d.logTail = func(x *ad.Node, upper bool) *ad.Node {
			return weigh(func(c Distribution) *ad.Node { return c.tail(x, upper) })
		}
	}
	return *d
}

func (d *Distribution) logWeights(w *ad.Node, k int) []*ad.Node {
	if w = requireSimplex("the weights of Mixture", w); w.Err != nil {
		d.bad = w
	} else if w.Width() != k {
		d.bad = ad.Errorf("Mixture has %d weights for %d components", w.Width(), k)
	}
	logs := make([]*ad.Node, k)
	for i := 0; i < k && d.bad == nil; i++ {
		if w.Rank == 1 {
			logs[i] = ad.Log(ad.View(w, i, ad.ScalarShape()))
		} else {
			logs[i] = ad.Log(ad.Column(w, i))
		}
		d.match(d.use(logs[i]).Shape)
	}
	return logs
}

// hull returns those limits of the components that hold for them all.
func hull(components []Distribution) (limits []limit) {
	for _, c := range components {
		for _, l := range c.limits {
			all := true
			for _, other := range components {
				all = all && other.within(l.at, l.upper)
				l.open = l.open && !slices.ContainsFunc(other.limits, func(m limit) bool { return !m.open && ad.Same(m.at, l.at) })
			}
			if all {
				limits = append(limits, l)
			}
		}
	}
	return limits
}
