package explore

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/validate/is"
)

const (
	// mostForPlateau is the highest dimension at which importance sampling can follow mass. Above
	// it a plateau is left to the audit, which looks along straight lines.
	mostForPlateau = 8

	// mostPlateaus is how many lookouts are followed, and leastPromise is what one must have.
	mostPlateaus = 3
	leastPromise = -18

	// A plateau is dropped if it holds under this share of the variance.
	slightVariance = 0.003

	// A known region holds what lies within its typical distance and this margin.
	margin = 2.5

	// Mass counts toward a plateau if it lies so many borders from every known region.
	outskirts = 1.5

	// wellClear is how many borders away the middle of a plateau lies at least.
	wellClear = 2

	// Importance sampling ends when calmRounds in a row have changed little, and fails after plateauRounds.
	calmRounds, plateauRounds = 2, 14

	// proposalDOF gives the proposals tails that reach well beyond what has been seen.
	proposalDOF = 2
)

// border returns the distance within which a region holds all of its mass that a chain needs no help with.
func border(dim int) float64 { return math.Sqrt(float64(dim)) + margin }

// clearance returns the distance of x from the nearest of the regions, in borders.
func clearance(known []Region, x []float64) float64 {
	nearest := math.Inf(1)
	for _, r := range known {
		nearest = min(nearest, r.Frame.Distance(x))
	}
	return nearest / border(len(x))
}

// Plateau is mass that has no summit, as where a vague prior meets a likelihood that has levelled off.
// Its Region has the moments and the mass of an importance sample.
type Plateau struct {
	Region
	Draws pilot.Rows
}

// lookout is a point outside the known regions. Its promise is the log of the share of the variance that
// would lie there if the density kept its height for as far again.
type lookout struct {
	x       []float64
	promise float64
}

// consider moves the lookout to a point that is more promising.
func (l *lookout) consider(known []Region, x []float64, logProb float64) {
	if clearance(known, x) < outskirts || fall(known, x, logProb) > 0.5 {
		return
	}
	promise := logProb - known[0].LogProb + 3*math.Log(known[0].Frame.Distance(x))
	if promise > leastPromise && (l.x == nil || promise > l.promise) {
		*l = lookout{slices.Clone(x), promise}
	}
}

// findPlateaus follows the most promising lookouts that lie on different sides of the heaviest region.
func (s *climber) findPlateaus(known []Region, lookouts []lookout) (plateaus []Plateau) {
	slices.SortStableFunc(lookouts, func(a, b lookout) int { return cmp.Compare(b.promise, a.promise) })
	var tried pilot.Rows
	for _, l := range lookouts {
		side := known[0].Frame.Whiten(l.x)
		floats.Scale(1/floats.Norm(side, 2), side)
		sameSide := slices.ContainsFunc(tried.Dots(side), func(cosine float64) bool { return cosine > 0.5 })
		if sameSide || len(tried) == mostPlateaus || !known[0].Summit || clearance(known, l.x) < outskirts {
			continue
		}
		tried = append(tried, side)
		p, ok := s.followMass(known, l.x, side)
		if ok {
			plateaus, known = append(plateaus, p), append(slices.Clone(known), p.Region)
		}
	}
	return plateaus
}

// followMass fits a frame to the mass outside the known regions, by rounds of importance
// sampling that start around x. That mass is a plateau if it matters and lies well clear of them. The
// tail of a skewed region lies against its border.
func (s *climber) followMass(known []Region, x, side []float64) (Plateau, bool) {
	start, err := s.survey(x)
	if err != nil || !resolved(start.Frame) {
		return Plateau{}, false
	}
	// The two sides of a region may each have a plateau, and one frame would fit neither.
	home := known[0].Frame
	outside := func(x []float64) bool { return clearance(known, x) > outskirts && vec.Dot(home.Whiten(x), side) > 0 }

	frame, calm := start.Frame, 0
	var sample weighted
	for round := 0; calm < calmRounds; round++ {
		sample = s.weigh(frame, outside)
		next, ok := sample.fit(frame)
		// Mass that never stops growing is improper, which Shape's chains will show.
		if !ok || round == plateauRounds || round > 0 && clearance(known, next.Spec.Center) < wellClear {
			return Plateau{}, false
		}
		moved, grew := frame.Distance(next.Spec.Center)/math.Sqrt(float64(s.Dim())), next.LogScale()-frame.LogScale()
		calm++
		if moved > 0.4 || grew > 0.2 {
			calm = 0
		}
		frame = next
	}
	center, mass := frame.Spec.Center, sample.logMass()
	share := mass - known[0].Mass() + 2*math.Log(home.Distance(center))
	if share < math.Log(slightVariance) || !is.Finite(s.LogProb(center)) {
		return Plateau{}, false
	}
	return Plateau{Region{Frame: frame, LogProb: mass - frame.LogScale()}, sample.resample(s.Rand)}, true
}

// weighted is an importance sample.
type weighted struct {
	points     pilot.Rows
	logWeights []float64
}

// weigh draws independent t variables in a frame, so that a plateau can show itself far longer than the
// frame without being wider. Points that do not count get no weight.
func (s *climber) weigh(f *bijection.Frame, counts func(x []float64) bool) (w weighted) {
	proposal := distuv.StudentsT{Sigma: 1, Nu: proposalDOF, Src: s.Rand}
	for range 40 + 40*s.Dim() {
		u, logProposal := make([]float64, s.Dim()), -f.LogScale()
		for i := range u {
			u[i] = proposal.Rand()
			// Like Region.Mass, the weights leave out a factor √(2π) for each dimension.
			logProposal += proposal.LogProb(u[i]) + math.Log(2*math.Pi)/2
		}
		x, logWeight := f.Point(u), math.Inf(-1)
		if counts(x) {
			logWeight = s.LogProb(x) - logProposal
		}
		w.points = append(w.points, x)
		w.logWeights = append(w.logWeights, logWeight)
	}
	return w
}

func (w weighted) logMass() float64 {
	return floats.LogSumExp(w.logWeights) - math.Log(float64(len(w.points)))
}

// clipped returns weights of which the largest few are made equal, so that one point cannot rule a fit.
func (w weighted) clipped() []float64 {
	few := 4 + 3*len(w.points[0])
	ceiling := slices.Sorted(slices.Values(w.logWeights))[len(w.points)-few]
	weights := make([]float64, len(w.points))
	for i, logWeight := range w.logWeights {
		weights[i] = math.Exp(min(0, logWeight-ceiling))
	}
	return weights
}

// fit returns the frame with the sample's moments. It works in the coordinates of the old one, where they are well scaled.
func (w weighted) fit(old *bijection.Frame) (*bijection.Frame, bool) {
	weights, d := w.clipped(), old.Dim()
	if !is.AllFinite(weights) {
		return nil, false
	}
	white := mat.NewDense(len(w.points), d, nil)
	for i, x := range w.points {
		white.SetRow(i, old.Whiten(x))
	}
	var covariance mat.SymDense
	stat.CovarianceMatrix(&covariance, white, weights)
	var chol mat.Cholesky
	if !chol.Factorize(&covariance) {
		return nil, false
	}
	var root mat.TriDense
	chol.LTo(&root)
	f, err := old.Reshape(&root)
	if err != nil {
		return nil, false
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return f.MovedTo(w.points.Combine(weights)), true
}

// resample returns as many points, drawn by weight.
func (w weighted) resample(rng *rand.Rand) (points pilot.Rows) {
	choice := distuv.NewCategorical(w.clipped(), rng)
	for range w.points {
		points = append(points, w.points[int(choice.Rand())])
	}
	return points
}
