package mixed

import (
	"math"
	"slices"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// density returns a log density at x, and writes its gradient.
type density func(grad, x []float64) float64

// peak is a point of a density, with a normal approximation there.
type peak struct {
	f          density
	x, grad    []float64
	height     float64
	covariance [][]float64
}

// The floor on a pivot of the curvature gives a flat direction a standard deviation of 3.
const minCurvature = 1.0 / 9

func newPeak(f density, x []float64) *peak {
	p := &peak{f: f, x: slices.Clone(x), grad: zeros(len(x))}
	p.height = f(p.grad, p.x)
	return p
}

// measure sets the covariance from differences of the gradient.
func (p *peak) measure() {
	const step = 1e-3
	n := len(p.x)
	curvature, x := zeroRows(n, n), slices.Clone(p.x)
	for j, line := range curvature {
		x[j] += step
		height := p.f(line, x)
		x[j] = p.x[j]
		for k := range line {
			line[k] = (p.grad[k] - line[k]) / step
		}
		if math.IsInf(height, 0) {
			clear(line)
		}
	}
	p.covariance = zeroRows(n, n)
	for _, line := range invertLower(cholesky(curvature, slices.Repeat([]float64{minCurvature}, n))) {
		for j, v := range line {
			add(p.covariance[j], v, line)
		}
	}
}

// newton returns the step to the top of the normal approximation, and what it would gain.
func (p *peak) newton() (step []float64, gain float64) {
	step = zeros(len(p.x))
	for j, line := range p.covariance {
		step[j] = vec.Dot(line, p.grad)
	}
	return step, vec.Dot(step, p.grad) / 2
}

// try takes the step, cut to a length of 1 in each coordinate and then halved until it
// leads uphill, at most so many times. It reports whether it moved.
func (p *peak) try(step []float64, times int) bool {
	size := 1 / max(1, slices.Max(step), -slices.Min(step))
	x, grad := zeros(len(step)), zeros(len(step))
	for range times {
		vec.AddScaled(x, p.x, size, step)
		if height := p.f(grad, x); height > p.height {
			p.x, p.grad, p.height = x, grad, height
			return true
		}
		size /= 2
	}
	return false
}

// A gain of less than enough is not worth a step. It is far above rounding, which
// therefore does not decide which steps are taken.
const enough = 1e-3

// climb goes uphill by Newton's method, and returns how far.
func (p *peak) climb() (gain float64) {
	const maxSteps, maxHalvings = 30, 12
	start := p.height
	for range maxSteps {
		p.measure()
		if step, gain := p.newton(); !(gain > enough) || !p.try(step, maxHalvings) {
			break
		}
	}
	return p.height - start
}

// warp takes the profile of coordinate k, its highest density over the others, for its marginal.
func (p *peak) warp(k int) warp {
	x, heights := p.profile(k, -1)
	slices.Reverse(x)
	slices.Reverse(heights)
	above, heightsAbove := p.profile(k, 1)
	if w, ok := newWarp(append(x, above[1:]...), append(heights, heightsAbove[1:]...)); ok {
		return w
	}
	return straightWarp(p.x[k], math.Sqrt(p.covariance[k][k]))
}

// profile follows the ridge from the peak along coordinate k, in a direction of ±1.
func (p *peak) profile(k int, direction float64) (x, heights []float64) {
	const (
		depth     = 10  // below the peak, where no mass is left
		fall      = 1.0 // that a step aims at
		cliff     = 6   // a fall that no cubic should follow
		growth    = 1.3
		maxPoints = 60
	)
	along := slices.Clone(p.covariance[k]) // how all move when coordinate k rises by 1
	for j := range along {
		along[j] /= p.covariance[k][k]
	}
	here, trend := p, slices.Clone(along)
	x, heights = []float64{p.x[k]}, []float64{p.height}
	for size := min(math.Sqrt(p.covariance[k][k]), 1) / 2; len(x) < maxPoints && here.height > p.height-depth; {
		guess := zeros(len(along))
		vec.AddScaled(guess, here.x, direction*size, trend)
		next := newPeak(p.f, guess)
		next.covariance = p.covariance
		if step, _ := next.newton(); len(step) > 1 {
			add(step, -step[k], along)
			if vec.Dot(step, next.grad) > 2*enough {
				next.try(step, 4)
			}
		}
		drop := here.height - next.height
		if !(math.Abs(drop) < cliff) {
			break
		}
		for j := range trend {
			trend[j] = (trend[j] + (next.x[j]-here.x[j])/(direction*size)) / 2
		}
		here, x, heights = next, append(x, next.x[k]), append(heights, next.height)
		size *= min(growth, fall/math.Abs(drop))
	}
	return x, heights
}
