// Package shape is the second stage of the pilot. It learns a frozen bijection under which
// a region looks standard normal.
//
// Four chains run in rounds. After each, every kind of frame that suits the target is
// fitted to most of the draws and judged on the rest, and the best is kept. With a gradient
// g the judge is the Fisher divergence E|u + g|², which is 0 for a standard normal and which
// few draws can measure. Without one, or beside a wall, it is the normal log likelihood.
package shape

import (
	"context"
	"math"
	"slices"

	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/sampler/recipe"
)

const (
	// The first round takes firstDraws from each chain. A round is half as long again as
	// the last, unless that changed the frame so much that the chains must first catch up.
	firstDraws = 24
	warpDraws  = 50
	maxGrowths = 9
	maxRounds  = 40

	// A frame has settled when refitting it leaves this share of the divergence, and is
	// beyond improving when the divergence for each dimension is below perfect.
	settledShare = 0.7
	perfect      = 0.004

	// Polishing ends with a round that leaves this share.
	polishedShare = 0.93

	// A path takes a whole number of steps, and steering hovers between two. This picks the larger.
	caution = 0.85

	// belowFloor is how much lower than any draw a chain may start, in log density.
	belowFloor = 2

	// maxEvaluations is where the stage gives up on chains that do not settle, in all regions together.
	maxEvaluations = 400_000
)

// Shape is a region, made to look standard normal.
type Shape struct {
	recipe.Region

	// LogMass is a guess at the log of its mass.
	LogMass float64

	// Foreseen is a rough count of the evaluations of a run on it.
	Foreseen float64

	// Draws are from the last round, and Ends are the last of each chain.
	Draws, Ends pilot.Rows

	// Tuning is the move that the chains had come to.
	Tuning recipe.Tuning

	// Broken is true if there are kinks, jumps or walls, and Rough if they stop most paths. Stein is true if there
	// is no sign of any, and the gradient is exact.
	Broken, Rough, Stein bool
}

// Learn returns the Shape of the region that a view shows, which is one of so many. noise is the standard deviation of
// the log density at a point, and walls is true if the density is known to have some.
func Learn(ctx context.Context, st *pilot.Study, view *bijection.View, regions int, noise float64, walls bool) (Shape, error) {
	w, err := newWarmUp(ctx, st, view, noise)
	if err != nil {
		return Shape{}, err
	}
	w.walls, w.broken = walls, walls
	first, begun := view.Frame, st.Spent()
	draws := firstDraws
	for round, growths := 0, 0; round < maxRounds && growths < maxGrowths; round++ {
		before := st.Spent()
		if err := w.round(ctx, draws); err != nil {
			return Shape{}, err
		}
		fit, err := w.refit(ctx)
		if err != nil {
			return Shape{}, err
		}
		if err := checkGrowth(st, first, fit.frame); err != nil {
			return Shape{}, err
		}
		cost := float64(st.Spent() - before)
		agree := w.agree()
		w.foreseen = w.foresee(fit)
		// A warp rests on the tails, of which a short round sees little.
		early := len(fit.frame.Spec.Warps) > 0 && draws < warpDraws
		if widened := w.adopt(fit); agree && !early && !widened && fit.settled() && (round > 0 || fit.perfect() && w.steering.Step > recipe.QuarterTurn/2) {
			if fit.polished() && round > 1 || fit.perfect() || !st.Affords(1.5*cost, w.foreseen) {
				break
			}
		}
		if st.Spent()-begun > maxEvaluations/int64(regions) && (w.gradient || round > maxGrowths) {
			break
		}
		if !fit.upset() {
			draws, growths = max(draws+draws/2, min(st.Dim(), pilot.MaxDense)/2), growths+1
		}
	}
	return pilot.Alone(ctx, st, "check", w.conclude)
}

// checkGrowth fails if the frame has grown from its first size without bound.
func checkGrowth(st *pilot.Study, first, now *bijection.Frame) error {
	before := first.MarginalSD()
	for i, sd := range now.MarginalSD() {
		if sd > 1e12*max(1, before[i]) {
			return pilot.Improper("the chains drift without limit in " + st.Name(i))
		}
	}
	return pilot.CheckRidge(now)
}

// foresee returns a rough count of the evaluations that the run will take. Control variates
// leave a share of the variance that grows with the divergence.
func (w *warmUp) foresee(fit fitted) float64 {
	left := 1.0
	if fit.fisher && w.Smooth {
		left = min(1, 0.1+2*fit.after)
	} else if fit.fisher {
		left = min(1, 0.1+8*fit.after)
	}
	return w.costOfDraw() * left / (w.Precision * w.Precision)
}

// conclude checks the gradient where the mass is, and says where chains are to start: no
// lower than the warm ones went by much, since a chain can stick on a steep wall.
func (w *warmUp) conclude(s *pilot.Scout) (Shape, error) {
	all := w.pooled()
	shape := Shape{Region: recipe.Region{Frame: w.view.Frame, Weight: 1}, Foreseen: w.foreseen, Draws: all.x, Tuning: w.steering.With(caution * w.steering.Step), Rough: w.rough, Broken: w.broken}
	for _, window := range w.windows {
		shape.Ends = append(shape.Ends, window.end())
	}
	f, floor, top := shape.Frame, math.Inf(1), math.Inf(-1)
	x, work, summit := make([]float64, s.Dim()), make([]float64, f.Work()), all.x[0]
	white := func(u []float64) float64 { return f.Forward(x, u, work) + s.LogProb(x) }
	for i, draw := range all.x {
		height := all.logProbs[i]
		if f.Spec.Curved() {
			height += f.Forward(x, f.Whiten(draw), work)
		}
		floor, shape.LogMass = min(floor, height), shape.LogMass+height/float64(len(all.x))
		if height > top {
			top, summit = height, draw
		}
	}
	shape.LogMass += f.LogScale()
	shape.MinStart = floor - belowFloor - 3*w.noise - 1e-12*math.Abs(floor)
	if white(make([]float64, s.Dim())) <= shape.MinStart { // the mean of a ring, say, lies outside it
		f.Inner.Forward(x, f.Whiten(summit), nil)
		f = f.MovedTo(x)
		shape.Frame = f
	}
	shape.Spread = spread(func(sd float64) bool { return white(s.Normal(sd)) > shape.MinStart })
	if !w.gradient {
		return shape, nil
	}
	lengths := conditionalSD(all.grad)
	if all.grad == nil || slices.Contains(lengths, math.Inf(1)) {
		lengths = f.ConditionalSD()
	}
	exact, err := s.CheckGradient(shape.Ends, lengths, 1)
	shape.Stein = exact && !w.broken
	return shape, err
}

// spread returns a factor that narrows the starts until many of them are good.
func spread(good func(sd float64) bool) float64 {
	const tries, needed = 16, 7
	for sd := 1.0; sd > 1e-9; sd *= 0.7 {
		for try, passed := 0, 0; try < tries; try++ {
			if good(sd) {
				if passed++; passed == needed {
					return sd
				}
			}
		}
	}
	return 0
}
