package evidence

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/sampler/track"
)

// trackShare is the mass that q gives to the tracks, if there are any. Their histograms are
// rough, so more would add noise where the normal serves.
const trackShare = 0.05

// base is q, whose integral is 1: the standard normal, mixed with its slides along the audit's
// tracks. Those lead to parts of the target that the normal lacks. Left to the path, such a part
// would show only in a few replicas, or in none.
type base struct{ tracks []track.Track }

// newBase leaves out rays from a pole, along which a slid normal has no density in closed form.
func newBase(tracks []track.Track) (q base) {
	for _, t := range tracks {
		if t.Pole == nil {
			q.tracks = append(q.tracks, t)
		}
	}
	return q
}

func logNormal(u []float64) float64 {
	return -(vec.Dot(u, u) + float64(len(u))*math.Log(2*math.Pi)) / 2
}

func (q base) draw(u []float64, rng *rand.Rand) {
	vec.Normals(u, rng)
	if q.tracks != nil && rng.Float64() < trackShare {
		t := q.tracks[rng.IntN(len(q.tracks))]
		t.Place(u, u, t.Draw(rng))
	}
}

func (q base) logProb(u []float64) float64 {
	if q.tracks == nil {
		return logNormal(u)
	}
	total := math.Log(1-trackShare) + logNormal(u)
	for _, t := range q.tracks {
		total = special.LogAddExp(total, q.logSlid(t, u))
	}
	return total
}

// logSlid returns the log of a track's term of q. It has the track's histogram for the position,
// and the rest of the point as the normal has it.
func (q base) logSlid(t track.Track, u []float64) float64 {
	position := t.Position(u)
	logProb := math.Log(trackShare/float64(len(q.tracks))) + t.LogProb(position)
	switch {
	case math.IsInf(logProb, -1):
		return logProb
	case t.Radial():
		half := float64(len(u)) / 2
		logSphere := math.Ln2 + half*math.Log(math.Pi) - special.Lgamma(half)
		return logProb - logSphere - t.LogVolume(position, len(u))
	}
	return logProb + logNormal(u) + (position*position+math.Log(2*math.Pi))/2
}

// addGradient adds c times the gradient of log q, whose value at u is logQ. A histogram is flat
// between its edges.
func (q base) addGradient(grad []float64, c float64, u []float64, logQ float64) {
	inward := 1.0 // the multiple of −u
	for _, t := range q.tracks {
		share := math.Exp(q.logSlid(t, u) - logQ)
		switch {
		case share == 0:
		case t.Radial():
			inward += share * (float64(len(u)-1)/vec.Dot(u, u) - 1)
		default:
			floats.AddScaled(grad, c*share*t.Position(u), t.Direction)
		}
	}
	vec.AddScaled(grad, grad, -c*inward, u)
}
