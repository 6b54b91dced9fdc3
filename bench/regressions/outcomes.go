package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/model/glm"
)

// priors are those of the simulations, with a draw of each.
var priors = map[string]struct {
	prior glm.Prior
	draw  func(rng *rand.Rand) float64
}{
	"(Intercept)":           {glm.Normal(0.5, 0.4), func(rng *rand.Rand) float64 { return 0.5 + 0.4*rng.NormFloat64() }},
	"x":                     {glm.Normal(0, 0.5), func(rng *rand.Rand) float64 { return 0.5 * rng.NormFloat64() }},
	"sd(g)":                 {glm.LogNormal(-0.7, 0.4), drawLogNormal(-0.7)},
	"sigma":                 {glm.LogNormal(-0.5, 0.4), drawLogNormal(-0.5)},
	"shape":                 {glm.LogNormal(1, 0.4), drawLogNormal(1)},
	"reciprocal_dispersion": {glm.LogNormal(1, 0.4), drawLogNormal(1)},
	"phi":                   {glm.LogNormal(3, 0.4), drawLogNormal(3)},
	"nu":                    {glm.LogNormal(2, 0.4), drawLogNormal(2)}, // the cut at 1 is five sds away
	"zi":                    {glm.Beta(2, 6), func(rng *rand.Rand) float64 { return distuv.Beta{Alpha: 2, Beta: 6, Src: rng}.Rand() }},
}

func drawLogNormal(meanLog float64) func(*rand.Rand) float64 {
	return func(rng *rand.Rand) float64 { return math.Exp(meanLog + 0.4*rng.NormFloat64()) }
}

// drawParameters returns a draw from the priors, and those priors.
func (r response) drawParameters(rng *rand.Rand) (map[string]float64, glm.Priors) {
	theta, given := map[string]float64{}, glm.Priors{}
	names := append([]string{"(Intercept)", "x", "sd(g)"}, r.own...)
	if r.family == glm.Ordered {
		names, given["cutpoints"] = names[1:3], glm.Normal(0, 1)
		cuts := []float64{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}
		slices.Sort(cuts)
		for k, name := range cutpoints {
			theta[name] = cuts[k]
		}
	}
	for _, name := range names {
		theta[name], given[name] = priors[name].draw(rng), priors[name].prior
	}
	return theta, given
}

// cover fits data from the prior, and returns the shares of two new observations that their
// 90% intervals hold: one in a group of the data, and one in a new group. A discrete
// observation at an end of its interval counts for the share of its probability that is inside.
func (r response) cover(seed int) (shares [2]float64, err error) {
	const rows, groups = 30, 5
	rng, settings := newRand(seed), r.settings()
	theta, given := r.drawParameters(rng)
	var effects [groups + 1]float64
	for g := range effects {
		effects[g] = theta["sd(g)"] * rng.NormFloat64()
	}
	observe := func(t columns, x float64, g int) {
		t.add(r.observe(rng, map[string]float64{"x": x, "g": float64(g)}, theta["(Intercept)"]+theta["x"]*x+effects[g], theta))
	}
	old, fresh := columns{}, columns{}
	for i := range rows {
		observe(old, float64(2*i-rows+1)/rows, i%groups) // with the mean 0, where the intercept has its prior
	}
	observe(fresh, 1.5, 0)
	observe(fresh, 1.5, groups)

	settings.Priors, settings.Outcomes = given, true
	if settings.Predict, err = fresh.data(); err != nil {
		return shares, err
	}
	o := umcmc.Options{Seed: uint64(seed), Precision: 0.1}
	for i, y := range fresh["y"] {
		for k, comparison := range []string{"<", "<="} {
			o.Derive = append(o.Derive, umcmc.Derived{Name: fmt.Sprint("share", i, k), Expr: fmt.Sprintf("outcome[%d] %s %v", i+1, comparison, y)})
		}
	}
	res, err := fit(old, r.left+" ~ x + (1 | g)", settings, o)
	if err != nil {
		return shares, err
	}
	for i := range shares {
		last := res.Estimates[len(res.Estimates)-4+2*i:]
		shares[i] = inside(last[0].Mean, last[1].Mean)
	}
	return shares, nil
}

// inside returns the share of the probabilities from below to upTo that lie between 5% and 95%.
func inside(below, upTo float64) float64 {
	switch overlap := min(upTo, 0.95) - max(below, 0.05); {
	case overlap < 0:
		return 0
	case upTo > below:
		return overlap / (upTo - below)
	}
	return 1
}

// coverage returns the shares of cover for some seeds, and how many gave data that are refused,
// such as a response that never varies. To leave those out biases nothing, since that is a fact of the data.
func (r response) coverage(runs int) (shares [2][]float64, refused int, err error) {
	for seed := range runs {
		covered, err := r.cover(seed)
		if errors.Is(err, umcmc.ErrInvalid) {
			refused++
			continue
		} else if err != nil {
			return shares, refused, fmt.Errorf("%s, seed %d: %w", r.name, seed, err)
		}
		for i, share := range covered {
			shares[i] = append(shares[i], share)
		}
	}
	return shares, refused, nil
}

func outcomes(w io.Writer, runs int) error {
	fmt.Fprintf(w, "90%% intervals, %d data sets\tknown group\tnew group\trefused\n", runs)
	for _, r := range responses {
		shares, refused, err := r.coverage(runs)
		if err != nil {
			return err
		}
		fmt.Fprint(w, r.name)
		for _, s := range shares {
			mean, sd := stat.MeanStdDev(s, nil)
			fmt.Fprintf(w, "\t%.1f%% ± %.1f", 100*mean, 100*stat.StdErr(sd, float64(len(s))))
		}
		fmt.Fprintf(w, "\t%d\n", refused)
	}
	return nil
}
