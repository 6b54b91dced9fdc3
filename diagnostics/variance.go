package diagnostics

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/lagged"
)

// VarianceSettings are the settings of AsymptoticVariance.
type VarianceSettings struct {
	// Seed determines every random draw.
	Seed uint64

	// Replicas is the number of independent estimates that are averaged, at least
	// 2. The default is 1,000.
	Replicas int

	// Workers is how many run at once. The default is GOMAXPROCS.
	Workers int

	// K, M, Lag and Limit are as in estimator.Settings. What suits an estimate of
	// the mean suits this one.
	K, M, Lag, Limit int

	// Atoms is the number of states of each lagged pair from which a further pair
	// is run. The default is 10.
	Atoms int

	_ [0]func() // not comparable, so that any field can be added
}

// Variance is the asymptotic variance of one component: the mean of n steps of the
// plain chain has a variance of about Value/n. Being unbiased, a noisy Value can
// be negative.
type Variance struct {
	Name  string  `json:"name"`
	Value float64 `json:"value"`
	SE    float64 `json:"se"`
}

// AsymptoticVariance estimates without bias the asymptotic variance of the plain
// chain, for each component of h. It follows Douc, Jacob, Lee and Vats, "Solving
// the Poisson equation using coupled Markov chains":
//
//	v = 2π((h − π(h))·g) − Var_π(h),  g(x) = E[ Σ_t h(X_t) − h(Y_t) | X₀ = x ]
//
// clone returns an independent copy of a state, as (*kernel.Point).Clone does.
// A pair that reaches s.Limit is an error that matches lagged.ErrNotMet.
func AsymptoticVariance[S any](ctx context.Context, k kernel.Kernel[S], h estimator.Function[S], clone func(S) S, s VarianceSettings) ([]Variance, error) {
	p := poisson[S]{
		kernel: k, h: h, clone: clone, atoms: cmp.Or(s.Atoms, 10),
		pair: lagged.Settings{K: s.K, M: s.M, Lag: cmp.Or(s.Lag, 1), Limit: s.Limit},
	}
	switch {
	case k == nil:
		return nil, errNilKernel
	case h.Eval == nil || len(h.Names) == 0:
		return nil, invalid.Errorf("the test function needs an Eval and a name for each component")
	case clone == nil:
		return nil, invalid.Errorf("the function that clones a state is nil")
	case s.Replicas < 0 || s.Replicas == 1:
		return nil, invalid.Errorf("the number of replicas is %d; it must be at least 2", s.Replicas)
	case s.Atoms < 0:
		return nil, invalid.Errorf("the number of atoms is %d; it must not be negative", s.Atoms)
	}
	if err := p.pair.Check(); err != nil {
		return nil, err
	}
	batch := replica.Batch{Seed: s.Seed, Purpose: "variance replica", N: cmp.Or(s.Replicas, defaultPairs), Workers: s.Workers}
	means, err := average(ctx, batch, len(h.Names), p.estimate)
	if err != nil {
		return nil, err
	}
	variances := make([]Variance, len(means))
	for c, m := range means {
		variances[c] = Variance{Name: h.Names[c], Value: m.mean, SE: m.se()}
	}
	return variances, nil
}

// poisson makes single estimates of the asymptotic variance.
type poisson[S any] struct {
	kernel kernel.Kernel[S]
	h      estimator.Function[S]
	clone  func(S) S
	pair   lagged.Settings
	atoms  int
}

// measure is what one signed measure says of h − h(anchor).
type measure struct {
	first, second []float64 // its moments
	g, product    []float64 // the means of g, and of g times it
}

func (p poisson[S]) estimate(ctx context.Context, dst []float64, rng *rand.Rand) error {
	// Every Y starts at the anchor. Any anchor that is independent of the measures
	// only shifts g, and one near the target meets soonest.
	anchor, err := p.kernel.Start(rng)
	for t := 0; t < max(p.pair.K, p.pair.Lag) && err == nil; t++ {
		err = cmp.Or(ctx.Err(), p.kernel.Step(anchor, rng))
	}
	if err != nil {
		return err
	}
	a, err := p.measure(ctx, anchor, rng)
	if err != nil {
		return err
	}
	b, err := p.measure(ctx, anchor, rng)
	if err != nil {
		return err
	}
	// A product of two expectations takes one from each measure.
	for c := range dst {
		variance := (a.second[c]+b.second[c])/2 - a.first[c]*b.first[c]
		dst[c] = a.product[c] - b.first[c]*a.g[c] + b.product[c] - a.first[c]*b.g[c] - variance
		if !is.Finite(dst[c]) {
			return fmt.Errorf("the test function %s, or its square, is not finite", p.h.Names[c])
		}
	}
	return nil
}

func (p poisson[S]) measure(ctx context.Context, anchor S, rng *rand.Rand) (measure, error) {
	vector := func() []float64 { return make([]float64, len(p.h.Names)) }
	m := measure{first: vector(), second: vector(), g: vector(), product: vector()}
	origin, hx, hy, g := vector(), vector(), vector(), vector()
	p.h.Eval(origin, anchor)
	length := float64(p.pair.M - p.pair.K + 1)

	sample := reservoir[S]{slots: make([]slot[S], p.atoms)}
	_, err := lagged.Run(ctx, p.kernel, p.pair, lagged.Visitor[S]{Atom: func(_ lagged.Chain, state S, weight int) {
		w := float64(weight) / length
		p.h.Eval(hx, state)
		for c, v := range hx {
			v -= origin[c]
			m.first[c] += w * v
			m.second[c] += w * v * v
		}
		sample.offer(state, w, p.clone, rng)
	}}, rng)
	if err != nil {
		return m, err
	}

	for _, atom := range sample.slots {
		clear(g)
		_, err := lagged.RunFrom(ctx, p.kernel, p.clone(atom.state), p.clone(anchor), lagged.Settings{Limit: p.pair.Limit},
			lagged.Visitor[S]{Apart: func(_ int, x, y S) {
				p.h.Eval(hx, x)
				p.h.Eval(hy, y)
				floats.Sub(hx, hy)
				floats.Add(g, hx)
			}}, rng)
		if err != nil {
			return m, err
		}
		w := atom.sign * sample.total / float64(p.atoms)
		p.h.Eval(hx, atom.state)
		for c, v := range hx {
			m.g[c] += w * g[c]
			m.product[c] += w * g[c] * (v - origin[c])
		}
	}
	return m, nil
}

// reservoir draws states from a stream, independently for each slot and in
// proportion to their absolute weights.
type reservoir[S any] struct {
	slots []slot[S]
	total float64
}

type slot[S any] struct {
	state S
	sign  float64
	until float64 // the total at which the state is replaced
}

func (r *reservoir[S]) offer(state S, weight float64, clone func(S) S, rng *rand.Rand) {
	r.total += math.Abs(weight)
	for i := range r.slots {
		if r.total > r.slots[i].until {
			// The state must outlast a later total T with probability total/T.
			r.slots[i] = slot[S]{clone(state), math.Copysign(1, weight), r.total / rng.Float64()}
		}
	}
}
