package shape

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/sampler/recipe"
	"github.com/umcmc/umcmc/kernel"
)

const (
	// Goal is the rate of acceptance that HMC steers for. It is high, since a long step that suits
	// the bulk can stick in a tail. A target that is nearly normal has no such tail.
	Goal       = 0.9
	normalGoal = 0.75

	// At kinks, jumps and walls a smaller step does little or nothing for that. Where they are
	// mild the goal allows for them, and where they are not the chains take single steps.
	brokenGoal = 0.55
	roughGoal  = 0.3
)

// warmUp is the chains of one region, between rounds.
type warmUp struct {
	*pilot.Study
	view     *bijection.View
	noise    float64
	gradient bool
	walls    bool // are known to exist
	abnormal bool // the last fit was not an affine one of a near-normal
	foreseen float64
	steering pilot.Steering
	windows  []window
	roughness
}

// window is one chain's share of a round.
type window struct {
	x, u, grad  pilot.Rows // grad is with respect to x, and nil unless it is of use
	logProbs    []float64
	step        float64
	evaluations int64
}

func (w window) end() []float64 { return w.x[len(w.x)-1] }

func newWarmUp(ctx context.Context, st *pilot.Study, view *bijection.View, noise float64) (*warmUp, error) {
	own := *view
	w := &warmUp{Study: st, view: &own, noise: noise, gradient: st.Gradient != nil && noise == 0}
	return pilot.Alone(ctx, st, "draw", func(s *pilot.Scout) (*warmUp, error) {
		for range pilot.Chains {
			x := s.Draw(view.Frame, 1)
			if view.Admits != nil && !view.Admits(x) {
				x = view.Frame.Spec.Center
			}
			w.windows = append(w.windows, window{x: pilot.Rows{x}})
		}
		w.steering = w.fresh()
		return w, nil
	})
}

// fresh returns the steering for a frame that has not been tried.
func (w *warmUp) fresh() pilot.Steering {
	switch {
	case !w.gradient:
		return pilot.WalkSteering(w.Dim(), w.noise)
	case w.rough:
		return pilot.Steering{Tuning: recipe.Tuning{Mover: recipe.Leapfrog, Step: 1, Coupling: recipe.Reflection}, Goal: roughGoal}
	}
	tuning := recipe.Tuning{Mover: recipe.Split, Step: recipe.QuarterTurn, Path: recipe.QuarterTurn, Coupling: recipe.Synchronous}
	switch {
	case w.broken:
		return pilot.Steering{Tuning: tuning, Goal: brokenGoal}
	case w.abnormal:
		return pilot.Steering{Tuning: tuning, Goal: Goal}
	}
	return pilot.Steering{Tuning: tuning, Goal: normalGoal}
}

// round runs each chain on from its last window, and pools their step sizes.
func (w *warmUp) round(ctx context.Context, draws int) error {
	if w.gradient {
		if err := w.feel(ctx); err != nil {
			return err
		}
		// A step that was steered toward a goal out of reach is of no use.
		fresh := w.fresh()
		if fresh.Mover != w.steering.Mover || fresh.Goal == brokenGoal && w.steering.Goal != brokenGoal {
			w.steering = fresh
		}
		w.steering.Goal = fresh.Goal
	}
	space, err := kernel.NewSpace(w.view, kernel.SpaceSettings{})
	if err != nil {
		return err
	}
	windows, err := pilot.Each(ctx, w.Study, "chain", pilot.Chains, func(s *pilot.Scout, i int) (window, error) {
		return w.run(s, space, w.windows[i].end(), draws)
	})
	if err != nil {
		return err
	}
	// A chain far below the rest is stranded where there is no mass to speak of.
	level := func(w window) float64 { return stat.Mean(w.logProbs, nil) }
	typical := slices.SortedStableFunc(slices.Values(windows), func(a, b window) int { return cmp.Compare(level(a), level(b)) })[pilot.Chains/2]
	var logStep float64
	for i := range windows {
		if level(windows[i]) < level(typical)-30-2*float64(w.Dim()) {
			windows[i] = typical
		}
		logStep += math.Log(windows[i].step) / pilot.Chains
	}
	w.windows, w.steering.Step = windows, math.Exp(logStep)
	return nil
}

// run runs one chain from x.
func (w *warmUp) run(s *pilot.Scout, space *kernel.Space, x []float64, draws int) (out window, err error) {
	point, err := s.At(space, x)
	if err != nil {
		return out, err
	}
	steering, logStep := w.steering, 0.0
	for t := -draws / 4; t < draws; t++ {
		before := point.Tally()
		if err := steering.Advance(s, space, point, steering.With(steering.Now()).Stride(w.Dim())); err != nil {
			return out, err
		}
		if t < 0 {
			continue
		}
		u, grad := point.Whitened()
		if steering.Mover == recipe.Split {
			out.grad = append(out.grad, slices.Clone(grad))
		}
		out.x, out.u, out.logProbs = append(out.x, slices.Clone(point.X())), append(out.u, slices.Clone(u)), append(out.logProbs, point.LogProb())
		out.evaluations += point.Tally().Evaluations - before.Evaluations
		logStep += math.Log(steering.Now()) / float64(draws)
	}
	out.step = math.Exp(logStep)
	w.unwhiten(s, out)
	return out, nil
}

// unwhiten turns a window's gradients with respect to u into those with respect to x. Unless the
// frame is a small matrix, it is simpler to evaluate them again.
func (w *warmUp) unwhiten(s *pilot.Scout, out window) {
	var inverse pilot.Rows
	if f := w.view.Frame; out.grad != nil && !f.Spec.Curved() && f.Dim() <= pilot.MaxDense {
		for j := range f.Dim() {
			inverse = append(inverse, f.InverseColumn(j))
		}
	}
	for i, grad := range out.grad {
		if inverse != nil {
			out.grad[i] = inverse.Dots(grad)
		} else if _, ok := s.LogProbGrad(grad, out.x[i]); !ok {
			clear(grad)
		}
	}
}

// pooled returns all windows as one.
func (w *warmUp) pooled() (all window) {
	for _, part := range w.windows {
		all.x, all.u, all.grad = append(all.x, part.x...), append(all.u, part.u...), append(all.grad, part.grad...)
		all.logProbs, all.evaluations = append(all.logProbs, part.logProbs...), all.evaluations+part.evaluations
	}
	return all
}

// adopt takes a new frame, and fits the path to the target's width in it. It reports whether
// the path has grown by much.
func (w *warmUp) adopt(fit fitted) (widened bool) {
	w.abnormal = fit.after > nearNormal || len(fit.frame.Spec.Warps) > 0
	if w.view.Frame = fit.frame; fit.upset() {
		// In a frame that was far off, what is only steep can pass for a kink.
		w.broken = w.walls || w.stopped > 0
		fresh := w.fresh()
		w.steering.Step = math.Sqrt(w.steering.Step * fresh.Step)
	}
	if w.steering.Mover != recipe.Split {
		return false
	}
	white, _ := sample{x: w.pooled().x}.in(fit.frame)
	before, width := w.steering.Path, widest(white.x)
	if w.steering.Path = recipe.QuarterTurn; width > 1.4 {
		w.steering.Path *= width
	}
	return w.steering.Path > 1.5*before
}

// widest returns the standard deviation along the direction where it is largest. That
// exceeds 1 on a curved ridge. Each half of the draws finds a direction and the other
// measures along it, so that noise does not count.
func widest(u pilot.Rows) float64 {
	u.Center()
	halves := [2]pilot.Rows{u[:len(u)/2], u[len(u)/2:]}
	var variance float64
	for h, half := range halves {
		dir := half[0]
		for range 8 { // power iteration
			dir = half.Combine(half.Dots(dir))
			floats.Scale(1/floats.Norm(dir, 2), dir)
		}
		along := halves[1-h].Dots(dir)
		variance += vec.Dot(along, along) / float64(len(u))
	}
	return math.Sqrt(variance)
}

// series returns each whitened coordinate, and then the log density, along all chains.
func (w *warmUp) series() pilot.Rows {
	all := w.pooled()
	return append(all.u.Columns(), all.logProbs)
}

// agree reports whether, in every series, the halves of all chains have about the same mean.
func (w *warmUp) agree() bool {
	means, variances := make([]float64, 2*pilot.Chains), make([]float64, 2*pilot.Chains)
	for _, values := range w.series() {
		for h := range means {
			means[h], variances[h] = stat.MeanVariance(values[h*len(values)/len(means):(h+1)*len(values)/len(means)], nil)
		}
		if stat.Variance(means, nil) > 0.7*stat.Mean(variances, nil) {
			return false
		}
	}
	return true
}

// costOfDraw returns the evaluations for an effective draw of a slow coordinate. The very
// slowest of many is mostly noise.
func (w *warmUp) costOfDraw() float64 {
	series := w.series()
	times := make([]float64, w.Dim())
	for i := range times {
		_, times[i] = pilot.LongRun(series[i], pilot.Chains)
	}
	slices.Sort(times)
	return times[len(times)*9/10] * float64(w.pooled().evaluations) / float64(len(series[0]))
}
