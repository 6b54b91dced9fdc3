package main

import (
	"math"
	"math/rand/v2"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/kernel"
)

// traceDim is the dimension of the traces and the drift curves.
const traceDim = 100

// semiIndependent is the non-maximal counterpart of MaximalSemiIndependent: the
// increments are independent along the line through the means and equal across it.
type semiIndependent struct{ coupling.Synchronous }

func (s semiIndependent) Draw(xp, yp []float64, p *coupling.Pair, rng *rand.Rand) bool {
	if s.Synchronous.Draw(xp, yp, p, rng) {
		return true
	}
	var squared, along float64
	for i, x := range p.X {
		squared += (p.Y[i] - x) * (p.Y[i] - x)
		along += (p.Y[i] - x) * (xp[i] - x)
	}
	r := math.Sqrt(squared)
	shift := (p.SD*rng.NormFloat64() - along/r) / r
	for i, x := range p.X {
		yp[i] += shift * (p.Y[i] - x)
	}
	return false
}

func proposalTraces(l lab) (result, error) {
	simple := []design{
		{name: "simple reflection", proposal: coupling.Reflection{}},
		{name: "simple semi-independent", proposal: semiIndependent{}},
		{name: "synchronous", proposal: coupling.Synchronous{}},
		{name: "simple independent", proposal: coupling.Independent{}},
	}
	var designs []design
	for i := range maximal {
		designs = append(designs, maximal[i], simple[i])
	}
	f, err := l.traces("Proposal couplings, V = U, d = 100", designs)
	for i := range f.series {
		f.series[i].dashed = i%2 == 1
	}
	return f, err
}

func acceptanceTraces(l lab) (result, error) {
	return l.traces("Acceptance couplings, maximal reflection, d = 100", acceptances(coupling.MaximalReflection{})[:3])
}

func (l lab) traces(title string, designs []design) (figure, error) {
	var at []int
	for t := 0; t <= 2500; t += 50 {
		at = append(at, t)
	}
	f := figure{title: title, xLabel: "iteration", yLabel: "mean distance"}
	for _, c := range designs {
		k, _, err := c.walk(traceDim)
		if err != nil {
			return f, err
		}
		curve, err := diagnostics.Trace(l.ctx, k, diagnostics.Euclidean, at, l.settings(c.name, traceDim))
		if err != nil {
			return f, err
		}
		s := series{name: c.name}
		for _, b := range curve {
			s.add(float64(b.Iteration), b.Value, b.SE)
		}
		f.series = append(f.series, s)
	}
	return f, nil
}

func proposalDrift(l lab) (result, error) {
	return l.drift("Proposal couplings, V = U, d = 100", maximal)
}

func acceptanceDrift(l lab) (result, error) {
	return l.drift("Acceptance couplings, maximal reflection, d = 100", acceptances(coupling.MaximalReflection{})[:3])
}

func (l lab) drift(title string, designs []design) (result, error) {
	from := []float64{0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 12, 14, 16, 18, 20}
	f := figure{title: title, xLabel: "distance", yLabel: "mean change in one step"}
	for _, c := range designs {
		k, space, err := c.walk(traceDim)
		if err != nil {
			return nil, err
		}
		// The pair lies along the first axis. Its midpoint m has m₁ = 1 and ‖m‖ = √d.
		place := func(r float64, _ *rand.Rand) (x, y *kernel.Point, err error) {
			v := make([]float64, traceDim)
			v[0], v[1] = 1-r/2, math.Sqrt(traceDim-1)
			if x, err = space.At(v); err != nil {
				return nil, nil, err
			}
			v[0] += r
			y, err = space.At(v)
			return x, y, err
		}
		points, err := diagnostics.Drift(l.ctx, k, diagnostics.Euclidean, place, from, l.settings(c.name, traceDim))
		if err != nil {
			return nil, err
		}
		s := series{name: c.name}
		for _, p := range points {
			s.add(p.Distance, p.Change, p.SE)
		}
		f.series = append(f.series, s)
	}
	return f, nil
}
