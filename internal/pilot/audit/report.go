package audit

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/sampler/track"
	"github.com/umcmc/umcmc/internal/validate/is"
)

const (
	// A path becomes a track if local moves would be so many times slower along it than on a normal.
	slow = 4

	// So it does if the rare values of its score have the variance steep, and that is feltShare of some quantity's.
	steep     = 0.4
	feltShare = 0.02
)

// report is what one path showed.
type report struct {
	findings []finding
	width    float64      // the standard deviation of the position
	track    *track.Track // nil unless the path is slow
}

// follow surveys each path through a typical point. The aimed ones come first, and correct the spreads.
// A path that only grazes a rare place makes it seem rarer than it is, but also slight beside those.
func (a *auditor) follow(ctx context.Context, st *pilot.Study, aimed, routine []track.Path) ([]report, error) {
	survey := func(scout *pilot.Scout, path track.Path) profile {
		s := a.sounder(scout)
		return s.survey(path, s.typical())
	}
	profiles, err := pilot.Each(ctx, st, "aimed path", len(aimed), func(s *pilot.Scout, i int) (profile, error) {
		return survey(s, aimed[i]), nil
	})
	if err != nil {
		return nil, err
	}
	bulk := slices.Clone(a.spreads)
	for _, p := range profiles {
		weights := p.weights()
		for c, spread := range bulk {
			whole := wholeSpread(weights, p.valuesOf(c, weights), spread)
			if whole > max(a.spreads[c], rounding*math.Abs(a.centers[c])) {
				a.spreads[c] = whole
			}
		}
	}
	return pilot.Each(ctx, st, "path", len(aimed)+len(routine), func(s *pilot.Scout, i int) (report, error) {
		if i < len(aimed) {
			return a.report(profiles[i], st.Precision), nil
		}
		return a.report(survey(s, routine[i-len(aimed)]), st.Precision), nil
	})
}

func (a *auditor) report(p profile, precision float64) (r report) {
	_, r.width = p.moments()
	if !is.Positive(r.width) {
		return r
	}
	reading := p.read()
	for c, spread := range a.spreads {
		r.findings = append(r.findings, reading.judge(c, spread, Tolerance(precision)))
	}
	shareDespair(r.findings, precision)

	// On the face of a cliff a chain sticks, however fast it is elsewhere. But slides also part
	// chains that are about to meet, so they must be worth it.
	felt := slices.ContainsFunc(r.findings, func(f finding) bool { return f.stein > feltShare })
	if p.slowness() > slow || reading.stein > steep && felt {
		t := p.track()
		// Far out, rounding can leave two edges equal.
		if t.Check(len(a.draws[0])) == nil {
			r.track = &t
		}
	}
	return r
}

// tracksOf returns the tracks that differ. Of those that are alike, the widest is the best aimed.
func tracksOf(reports []report) (tracks []track.Track) {
	slices.SortStableFunc(reports, func(a, b report) int { return cmp.Compare(b.width, a.width) })
	for _, r := range reports {
		if r.track == nil {
			continue
		}
		if !slices.ContainsFunc(tracks, func(t track.Track) bool { return samePaths(t.Path, r.track.Path) }) {
			tracks = append(tracks, *r.track)
		}
	}
	return tracks
}

func samePaths(a, b track.Path) bool {
	if a.Radial() || b.Radial() {
		return a.Radial() == b.Radial() && slices.Equal(a.Pole, b.Pole)
	}
	return math.Abs(vec.Dot(a.Direction, b.Direction)) > alike
}
