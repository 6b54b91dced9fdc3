package tune

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/pilot/choose"
	"github.com/umcmc/umcmc/internal/pilot/explore"
	"github.com/umcmc/umcmc/internal/pilot/shape"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/sampler/recipe"
	"github.com/umcmc/umcmc/internal/warning"
)

// landscape is the regions of the target, heaviest first, and the plateaus that only jumps aim at.
// A plateau's Shape has only a frame, a weight and draws.
type landscape struct{ regions, plateaus []shape.Shape }

func (l landscape) all() []shape.Shape { return slices.Concat(l.regions, l.plateaus) }

func regionsOf(shapes []shape.Shape) (regions []recipe.Region) {
	for _, s := range shapes {
		regions = append(regions, s.Region)
	}
	return regions
}

// views returns the target of the study in the frame of each region, confined to it.
func (st *study) views(regions []recipe.Region) ([]*bijection.View, error) {
	mixture, err := recipe.NewMixture(regions, nil)
	if err != nil {
		return nil, err
	}
	return mixture.Views(&bijection.Density{Target: st.Target}), nil
}

// shapeAll shapes each region. Left free, the chains of one could all move to another or wander off
// over a plateau, so each is kept to the points that are nearest to it.
func (st *study) shapeAll(ctx context.Context, found explore.Map) (l landscape, err error) {
	var regions []recipe.Region
	for _, r := range found.Regions {
		regions = append(regions, recipe.Region{Frame: r.Frame})
	}
	for _, p := range found.Plateaus {
		// Shape.LogMass is from the mean log density, which for a normal is d/2 below its summit.
		logMass := p.Mass() - float64(st.Dim())/2
		l.plateaus = append(l.plateaus, shape.Shape{Region: recipe.Region{Frame: p.Frame}, LogMass: logMass, Draws: p.Draws})
	}
	views, err := st.views(append(regions, regionsOf(l.plateaus)...))
	if err != nil {
		return l, err
	}
	for _, view := range views[:len(regions)] {
		if view.Admits != nil && !view.Admits(view.Frame.Spec.Center) {
			view.Admits = nil
		}
		s, err := shape.Learn(ctx, st.Study, view, len(regions), found.Noise, found.Walls)
		if err != nil {
			return l, err
		}
		l.regions = append(l.regions, s)
	}
	l.weigh()

	// Starts are judged in one frame, where the floors of curved others mean nothing.
	curved := slices.ContainsFunc(l.regions, func(s shape.Shape) bool { return s.Frame.Spec.Curved() })
	if curved && (len(l.regions) > 1 || st.settings.Covariance != nil) {
		for i := range l.regions {
			l.regions[i].MinStart = -math.MaxFloat64
		}
	}
	return l, nil
}

// weigh sets the weights from the masses.
func (l landscape) weigh() {
	var masses []float64
	for _, s := range l.all() {
		masses = append(masses, s.LogMass)
	}
	for _, shapes := range [][]shape.Shape{l.regions, l.plateaus} {
		for i, s := range shapes {
			// Chains start in the regions, however light those are beside a plateau.
			shapes[i].Weight = max(math.Exp(s.LogMass-floats.LogSumExp(masses)), 1e-300)
		}
	}
	slices.SortStableFunc(l.regions, func(a, b shape.Shape) int { return cmp.Compare(b.Weight, a.Weight) })
}

// unchart takes the draws from the coordinates of the study to the target's own.
func (l landscape) unchart(chart bijection.Chart) {
	if chart == nil {
		return
	}
	forward := func(x, u []float64) { chart.Forward(x, u) }
	for _, shapes := range [][]shape.Shape{l.regions, l.plateaus} {
		for i, s := range shapes {
			shapes[i].Draws, shapes[i].Ends = s.Draws.Map(chart.Dim(), forward), s.Ends.Map(chart.Dim(), forward)
		}
	}
}

// start returns the first kernel to try, and the landscape that it can move about in.
func (st *study) start(ctx context.Context, l landscape) (start choose.Start, _ landscape, err error) {
	r, all := &start.Recipe, l.all()
	r.Density, r.Regions, r.Plateaus = &st.density, regionsOf(l.regions), regionsOf(l.plateaus)
	r.Tuning, start.Rough = cautious(l.regions)
	start.Stein = l.regions[0].Stein && l.plateaus == nil // nothing has looked for walls on a plateau
	start.Broken = len(l.regions) > 1 || l.regions[0].Broken
	if r.Jumps() {
		var draws []pilot.Rows
		for _, s := range all {
			draws = append(draws, s.Draws)
		}
		jumps, ok, err := choose.CanJump(ctx, st.Study, *r, draws)
		if err != nil {
			return start, l, err
		}
		if !ok {
			st.warn(warning.ModesApart(len(all)))
			l.regions[0].Weight = 1
			st.doubts = st.ofHeaviest
			return st.start(ctx, landscape{regions: l.regions[:1]})
		}
		st.jumpsPerDraw = jumps
	}
	for i := range pilot.Chains {
		start.Points = append(start.Points, l.regions[i%len(l.regions)].Ends[i])
	}
	st.rough, err = start.Rough, st.override(ctx, &start)
	return start, l, err
}

// cautious returns the most cautious move of the regions, since one serves them all, and whether that is
// for a rough one.
func cautious(shapes []shape.Shape) (move recipe.Tuning, rough bool) {
	move, rough = shapes[0].Tuning, shapes[0].Rough
	for _, s := range shapes {
		if s.Rough && !rough || s.Rough == rough && s.Tuning.Step < move.Step {
			move, rough = s.Tuning, s.Rough
		}
	}
	return move, rough
}
