package audit

import (
	"context"
	"slices"

	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/sampler/track"
)

const (
	// There are at least fewestPoints scattered points, and up to mostPoints while they cost
	// scatterShare of the run.
	fewestPoints = 32
	mostPoints   = 512
	scatterShare = 0.04
)

// paths returns those that aim at something that was seen, and those that are surveyed in any case.
func (a *auditor) paths(ctx context.Context, st *pilot.Study, foreseen float64) (aimed, routine []track.Path, err error) {
	if st.Dim() == 1 {
		return lines([][]float64{{1}}), nil, nil
	}
	all, err := a.scatter(ctx, st, foreseen)
	if err != nil {
		return nil, nil, err
	}
	routine = lines(axes(a.view.Frame, all.blame))
	if st.Dim() > 2 {
		routine = append(routine, track.Path{}, track.Path{Pole: all.pole()})
	}
	aimed, err = pilot.Alone(ctx, st, "lead", func(scout *pilot.Scout) ([]track.Path, error) {
		s := a.sounder(scout)
		return lines(slices.Concat(s.suspects(all), s.jumps())), nil
	})
	return aimed, routine, err
}

func lines(directions [][]float64) (paths []track.Path) {
	for _, direction := range directions {
		paths = append(paths, track.Path{Direction: direction})
	}
	return paths
}

// scatter tries as many scattered points as the run can pay for.
func (a *auditor) scatter(ctx context.Context, st *pilot.Study, foreseen float64) (sweep, error) {
	all := sweep{blame: make([]float64, st.Dim())}
	if a.noisy {
		return all, nil
	}
	var err error
	a.from, err = pilot.Alone(ctx, st, "anchor", func(s *pilot.Scout) (anchor, error) { return a.sounder(s).anchor(), nil })
	if err != nil {
		return all, err
	}
	each := 3.0 // evaluations: the point, its lead and one polish
	if st.Gradient == nil {
		each *= float64(st.Dim() + 1)
	}
	points := int(max(fewestPoints, min(scatterShare*foreseen/each, mostPoints)))
	sweeps, err := pilot.Each(ctx, st, "scatter", pilot.Chains, func(s *pilot.Scout, _ int) (sweep, error) {
		return a.sounder(s).scatter(points / pilot.Chains), nil
	})
	for _, w := range sweeps {
		all.add(w)
	}
	return all, err
}

func (w *sweep) add(other sweep) {
	w.leads = append(w.leads, other.leads...)
	w.cliffs = append(w.cliffs, other.cliffs...)
	w.high = append(w.high, other.high...)
	w.pulls = append(w.pulls, other.pulls...)
	for i, blame := range other.blame {
		w.blame[i] = max(w.blame[i], blame)
	}
}
