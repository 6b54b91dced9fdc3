package grid

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// fewestBins is the least number of distinct values that have a shape.
const fewestBins = 5

// Tail is a generalized Pareto fit to the farthest values on one side.
type Tail struct {
	// Shape is below 1/2 if there is a variance, and below 1 if there is a mean. It is
	// 0 for an exponential tail, and 1/ν for a t distribution.
	Shape float64

	// Draws is how many independent draws the fit is worth, or 0 if there is no fit.
	// The standard error of Shape is about (1 + Shape)/√Draws.
	Draws float64
}

// Tails fits each tail to the given share of the weight.
func (s Sum) Tails(share float64) (lower, upper Tail) {
	return s.mirror().upperTail(share), s.upperTail(share)
}

func (s Sum) upperTail(share float64) Tail {
	// An edge strictly above the quantile keeps a point mass there out of the tail.
	first := Bin(s.Quantile(1-share)) + 1
	share, se := s.split(first)
	n := min(float64(s.Total()), share*(1-share)/(se*se))

	// Walking inward, a negative weight cancels the next positive ones.
	var excess, weights []float64
	var carried int64
	for bin := s.From + len(s.Weights) - 1; bin >= first; bin-- {
		if carried += s.at(bin); carried > 0 {
			excess = append(excess, Edge(bin)/2+Edge(bin+1)/2-Edge(first))
			weights, carried = append(weights, float64(carried)), 0
		}
	}
	if len(excess) < fewestBins || !(share*n > 0) {
		return Tail{}
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return Tail{paretoShape(excess, weights, share*n), share * n}
}

// paretoShape is the estimate of Zhang and Stephens (2009), for positive values in
// falling order, whose weights add up to 1 and are worth n draws. It averages
// θ = shape/scale over a grid, by the profile likelihood.
func paretoShape(x, weights []float64, n float64) float64 {
	shape := func(theta float64) (k float64) {
		for i, v := range x {
			k += weights[i] * math.Log1p(theta*v)
		}
		return k
	}
	quartile := len(x) - 1
	for below := weights[quartile]; below < 0.25; below += weights[quartile] {
		quartile--
	}
	points := 20 + min(int(math.Sqrt(n)), 60)
	thetas, scores := make([]float64, points), make([]float64, points)
	for j := range thetas {
		thetas[j] = (math.Sqrt(float64(points)/(float64(j)+0.5))-1)/(3*x[quartile]) - 1/x[0]
		k := shape(thetas[j])
		if scores[j] = n * (math.Log(thetas[j]/k) - k - 1); math.IsNaN(scores[j]) {
			scores[j] = math.Inf(-1) // θ is exactly 0
		}
	}
	sum := floats.LogSumExp(scores)
	for j, score := range scores {
		scores[j] = math.Exp(score - sum)
	}
	return shape(floats.Dot(scores, thetas))
}
