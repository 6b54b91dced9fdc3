package audit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/sampler/track"
)

const (
	// The far ends of a profile are left to local moves while they hold under this share of the
	// variance, and pull the mean by under this many standard deviations.
	slightVariance = 0.01
	slightPull     = 1e-3

	// evenShare is the share of a slide's proposals that is spread over all scales of distance.
	// The conditional distribution through another point may have more mass far out.
	evenShare = 0.4

	// binsPerCell is how finely the histogram of a slide follows the profile.
	binsPerCell = 3
)

// trimmed returns the cells without the far ends that hardly matter.
func (p profile) trimmed() []cell {
	mean, sd := p.moments()
	trim := func(cells []cell) []cell {
		var pull, variance float64
		for i, c := range cells {
			z := (c.middle() - mean) / sd
			pull += c.mass * math.Abs(z)
			variance += c.mass * z * z
			if pull > slightPull || variance > slightVariance {
				return cells[i:]
			}
		}
		return cells
	}
	cells := trim(p.cells())
	slices.Reverse(cells)
	cells = trim(cells)
	slices.Reverse(cells)
	return cells
}

// slowness returns how many times slower than on a standard normal local moves would be, at
// estimating the variance of the position or its mean. It takes them for a diffusion, whose
// asymptotic variance of h is twice the integral of G²/π, for the flux G(t) = ∫ᵗ (h − E h)·π.
// That is large behind a valley and on a long shoulder.
func (p profile) slowness() float64 {
	cells := p.trimmed()
	masses, positions := make([]float64, len(cells)), make([]float64, len(cells))
	for i, c := range cells {
		masses[i], positions[i] = c.mass, c.middle()
	}
	mean := stat.Mean(positions, masses)
	squares := make([]float64, len(cells))
	for i, position := range positions {
		squares[i] = (position - mean) * (position - mean)
	}
	const normalTimeOfSquare = 0.5
	return max(diffusionTime(cells, masses, positions), diffusionTime(cells, masses, squares)/normalTimeOfSquare)
}

// diffusionTime returns half the asymptotic variance of the values, over their variance.
func diffusionTime(cells []cell, masses, values []float64) float64 {
	mean, variance := stat.PopMeanVariance(values, masses)
	if !(variance > 0) {
		return 0
	}
	var flux, sum float64
	for i, c := range cells {
		before, width := flux, c.to-c.from
		flux += c.mass * (values[i] - mean)
		sum += math.Abs(before*flux) * width * width / max(c.mass, 1e-300)
	}
	return sum / variance / floats.Sum(masses)
}

// track returns the Track whose slides reach all of the profile.
func (p profile) track() track.Track {
	mean, _ := p.moments()
	cells := p.cells()
	scale := func(position float64) float64 { return math.Asinh((position - mean) / nearby) }
	span := scale(cells[len(cells)-1].to) - scale(cells[0].from)
	t := track.Track{Path: p.Path, Edges: []float64{cells[0].from}, Below: []float64{0}}
	var below float64
	for _, c := range cells {
		edges := floats.Span(make([]float64, binsPerCell+1), c.from, c.to)
		for i, share := range c.shares() {
			even := (scale(edges[i+1]) - scale(edges[i])) / span
			below += (1-evenShare)*c.mass*share + evenShare*even
			t.Edges = append(t.Edges, edges[i+1])
			t.Below = append(t.Below, below)
		}
	}
	for i := range t.Below {
		t.Below[i] /= below
	}
	return t
}

// shares returns how the mass is spread over the cell's bins.
func (c cell) shares() []float64 {
	shares := floats.Span(make([]float64, binsPerCell), 0, c.slope*(c.to-c.from)*(binsPerCell-1)/binsPerCell)
	total := floats.LogSumExp(shares)
	for i, logShare := range shares {
		shares[i] = math.Exp(logShare - total)
	}
	return shares
}
