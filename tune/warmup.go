package tune

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/is"
	"github.com/umcmc/umcmc/kernel"
)

// chains is fixed so that the plan does not depend on the number of workers.
const chains = 4

// warm is the outcome of adaptation around one mode.
type warm struct {
	frame
	target   kernel.Target
	stepSize float64
	width    float64  // the target's whitened standard deviation where it is widest
	caution  int      // how often divergences have halved the rejection rate
	windows  []window // the last of each chain
	walled   bool     // some proposal of HMC met zero density
}

// window is one chain's share of a round of adaptation. Chains share nothing while
// it runs: each adapts a step size of its own.
type window struct {
	u, grad  []float64 // whitened draws and gradients, row after row
	logProbs []float64
	end, top []float64 // the last draw and the highest, in the target's coordinates
	logStep  float64
	diverged float64 // the share of paths that diverged
	walls    float64 // the share of proposals that met zero density
}

// thinning returns how many steps of a kernel lie between draws worth keeping.
func (m Method) thinning(dim int) int {
	if m == RWM {
		return dim + 1
	}
	return 1
}

func (m Method) defaultStep(dim int) float64 {
	if m == RWM {
		return 2.38 / math.Sqrt(float64(dim))
	}
	return 1.2 * math.Pow(float64(dim), -0.25)
}

// path returns the path length to try first: one that crosses the target, unless that
// would take many steps.
func (w *warm) path(step float64) float64 { return min(defaultPath*w.width, 64*step) }

func (m Method) acceptanceGoal(dim, caution int) float64 {
	if m == RWM {
		return 0.234 + 0.21/float64(dim)
	}
	return 1 - math.Ldexp(0.2, -caution)
}

// warmUp adapts a frame and a step size, in rounds that grow until the chains agree
// and the frame has stopped changing. The survey judges the outcome, not this.
func (p *pilot) warmUp(ctx context.Context, target kernel.Target, f frame) (warm, error) {
	const maxRounds, maxGrowths = 40, 8
	w := warm{frame: f, target: target, width: 1, windows: make([]window, chains)}
	err := p.alone(ctx, "pilot draw", func(s *scout) error {
		if f.dim() > maxDense {
			f = s.correlate(f)
			w.frame = f
		}
		s.target = target
		for i := range w.windows {
			w.windows[i].end = s.draw(f, 1)
		}
		return nil
	})
	if err != nil {
		return w, err
	}
	method := p.learner
	w.stepSize = method.defaultStep(f.dim())
	draws := max(50, min(f.dim(), maxDense))
	for round, growths := 0, 0; round < maxRounds && growths < maxGrowths; round++ {
		if err := p.round(ctx, &w, method, draws); err != nil {
			return w, err
		}
		next, change := w.learn()
		if err := p.checkGrowth(f, next); err != nil {
			return w, err
		}
		settled := change < 1.4 && w.agree()
		if method == HMC && change < 2 && w.steer(round > 0) {
			settled = false
		}
		w.frame = next
		if settled && round > 0 {
			break
		}
		if change > 3 {
			w.stepSize = method.defaultStep(f.dim())
		} else {
			draws += draws / 2
			growths++
		}
	}
	if p.Covariance != nil {
		if w.frame, err = covarianceFrame(w.Center, p.Covariance); err != nil {
			return w, err
		}
	}
	if method != p.Kernel || p.Covariance != nil {
		w.stepSize = p.Kernel.defaultStep(f.dim())
		err = p.round(ctx, &w, p.Kernel, 300)
	}
	return w, err
}

// steer fits the path of HMC to the target's width, and once the step has had time to
// settle aims it lower if paths diverge. It reports whether either changed much.
func (w *warm) steer(stepSettled bool) (changed bool) {
	before := w.width
	if w.width = w.widest(); w.width < 1.3 {
		w.width = 1
	}
	var diverged float64
	for _, window := range w.windows {
		diverged += window.diverged / chains
	}
	if stepSettled && diverged > 0.01 && w.caution < 2 {
		w.caution++
		return true
	}
	return w.width > 1.4*before
}

// checkGrowth fails if the frame has grown from its first size without bound.
func (p *pilot) checkGrowth(first, now frame) error {
	before := first.marginalSD()
	for i, sd := range now.marginalSD() {
		if sd > 1e12*max(1, before[i]) {
			return improper("the chains drift without limit in " + p.name(i))
		}
	}
	return checkRidge(now)
}

// round runs each chain on from its last window, and pools their step sizes.
func (p *pilot) round(ctx context.Context, w *warm, method Method, draws int) error {
	windows, err := each(ctx, p, "pilot chain", chains, func(ctx context.Context, i int, rng *rand.Rand) (window, int64, error) {
		return runWindow(ctx, w.target, w, w.windows[i].end, method, draws, rng)
	})
	if err != nil {
		return err
	}
	// A chain far below the rest is stranded where there is no mass to speak of.
	level := func(w window) float64 { return stat.Mean(w.logProbs, nil) }
	sorted := slices.SortedStableFunc(slices.Values(windows), func(a, b window) int { return cmp.Compare(level(a), level(b)) })
	typical, logSteps := sorted[chains/2], make([]float64, chains)
	for i := range windows {
		if level(windows[i]) < level(typical)-30-2*float64(w.dim()) {
			windows[i] = typical
		}
		logSteps[i] = windows[i].logStep
		w.walled = w.walled || windows[i].walls > 0
	}
	w.windows, w.stepSize = windows, math.Exp(stat.Mean(logSteps, nil))
	return nil
}

// wallCounter notes how often one chain meets zero density.
type wallCounter struct {
	kernel.GradientTarget
	walls int
}

func (c *wallCounter) LogProbGrad(grad, x []float64) float64 {
	v := c.GradientTarget.LogProbGrad(grad, x)
	if !is.Finite(v) {
		c.walls++
	}
	return v
}

// runWindow runs one chain from x, steering its step size by Robbins–Monro toward
// the kernel's best acceptance rate.
func runWindow(ctx context.Context, target kernel.Target, w *warm, x []float64, method Method, draws int, rng *rand.Rand) (window, int64, error) {
	var counter wallCounter
	if method == HMC {
		counter.GradientTarget = target.(kernel.GradientTarget)
		target = &counter
	}
	space, err := w.space(target)
	if err != nil {
		return window{}, 0, err
	}
	point, err := space.At(x)
	if err != nil {
		return window{}, 0, err
	}
	var out window
	stride, goal, logStep := method.thinning(w.dim()), method.acceptanceGoal(w.dim(), w.caution), math.Log(w.stepSize)
	skip, top := draws/5, math.Inf(-1)
	for t := -skip; t < draws; t++ {
		step := math.Exp(logStep)
		k, err := method.build(space, step, w.path(step), nil)
		if err != nil {
			return window{}, 0, err
		}
		before := point.Tally().Moves
		if err := advance(ctx, k, point, stride, rng); err != nil {
			return window{}, 0, err
		}
		rate := float64(point.Tally().Moves-before) / float64(stride)
		logStep = max(-40, min(10, logStep+(rate-goal)*2/math.Sqrt(float64(t+skip+4))))
		if t < 0 {
			continue
		}
		u, grad := point.Whitened()
		out.u, out.grad = append(out.u, u...), append(out.grad, grad...)
		out.logProbs = append(out.logProbs, point.LogProb())
		out.logStep += logStep / float64(draws)
		if point.LogProb() > top {
			top, out.top = point.LogProb(), append(out.top[:0], point.X()...)
		}
	}
	out.end, out.walls = slices.Clone(point.X()), float64(counter.walls)/float64(draws)
	out.diverged = float64(point.Tally().Divergences) / float64(skip+draws)
	return out, point.Tally().Evaluations, nil
}

func advance(ctx context.Context, k kernel.Kernel[*kernel.Point], point *kernel.Point, steps int, rng *rand.Rand) error {
	for range steps {
		if err := cmp.Or(ctx.Err(), k.Step(point, rng)); err != nil {
			return err
		}
	}
	return nil
}

// agree reports whether, in every coordinate and in the log density, the halves of
// all chains have about the same mean.
func (w *warm) agree() bool {
	d, n := w.dim(), len(w.windows[0].logProbs)/2
	means, variances, values := make([]float64, 2*chains), make([]float64, 2*chains), make([]float64, n)
	for c := range d + 1 {
		for h := range means {
			window := w.windows[h/2]
			for t := range values {
				if row := h%2*n + t; c < d {
					values[t] = window.u[row*d+c]
				} else {
					values[t] = window.logProbs[row]
				}
			}
			means[h], variances[h] = stat.MeanVariance(values, nil)
		}
		if stat.Variance(means, nil) > 0.5*floats.Sum(variances)/float64(len(variances)) {
			return false
		}
	}
	return true
}
