package families

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/internal/testkit/known"
)

// offered returns the cases of smooth targets that stay in their own coordinates.
func offered(draw func(random) known.Target) func(random) (Case, error) {
	return func(r random) (Case, error) { return r.offer(draw(r)), nil }
}

func (r random) offer(t known.Target) Case {
	target, told := r.disclose(t, true)
	return Case{Target: target, Mean: t.Mean, SD: t.SD, Note: fmt.Sprintf("%s; d = %d, %s", t.Name, t.Dim(), told)}
}

// changePoint is some series whose levels all shift at one time, which is uniform a priori and
// is sampled as a logit. Noise makes its posterior rugged, and at either end one level is free.
func changePoint(r random) known.Target {
	n, series, width := 20+r.IntN(41), int(r.logUniform(1, 25)), r.logUniform(0.15, 2)
	span := float64(n)
	m := separable{rows: n, columns: 2, grid: axis{scale: 2, reach: 25, cells: 3000}}
	m.prior = func(u float64) (float64, float64) {
		return -math.Abs(u) - 2*math.Log1p(math.Exp(-math.Abs(u))), -math.Tanh(u / 2)
	}
	m.design = func(x, slope []float64, u float64) {
		share := 1 / (1 + math.Exp(-u))
		speed := span * share * (1 - share) / width
		for i := range n {
			after := 1 / (1 + math.Exp((span*share-float64(i)-0.5)/width))
			rise := after * (1 - after) * speed
			x[i], slope[i] = 1-after, rise
			x[n+i], slope[n+i] = after, -rise
		}
	}
	strength := r.uniform(2, 6)
	m.simulate(r, r.uniform(-1.5, 1.5), series, strength*math.Sqrt(2/span))
	return m.target(fmt.Sprintf("%d series of %d, width %.2g, strength %.2g", series, n, width, strength))
}

// unknownPeriod is some series of one sinusoid, seen at irregular times, with a normal prior on
// the log of its frequency. Half the time they fall in two seasons, which gives aliases.
func unknownPeriod(r random) known.Target {
	n, series, seasons := 12+r.IntN(29), int(r.logUniform(1, 7)), 1+r.IntN(2)
	guess, spread := math.Log(r.uniform(1.5, 5)), r.uniform(0.1, 0.4)
	times := make([]float64, n)
	for i := range times {
		times[i] = r.Float64()
		if seasons == 2 {
			times[i] = 0.3*times[i] + 0.7*float64(i%2)
		}
	}
	m := separable{rows: n, columns: 2, prior: bell(1, guess, spread), grid: axis{guess, 2 * spread, 9 * spread, 3000}}
	m.design = func(x, slope []float64, u float64) {
		speed := 2 * math.Pi * math.Exp(u)
		for i, t := range times {
			angle := speed * t
			sin, cos := math.Sincos(angle)
			x[i], slope[i] = cos, -sin*angle
			x[n+i], slope[n+i] = sin, cos*angle
		}
	}
	strength := r.uniform(1.5, 3.5)
	m.simulate(r, guess+spread*r.uniform(-1.5, 1.5), series, strength*math.Sqrt(2/float64(n)))
	return m.target(fmt.Sprintf("%d series of %d in %d seasons, prior sd %.2g, strength %.2g", series, n, seasons, spread, strength))
}

// weakInstruments is a causal effect that is seen only in products with the strengths of its
// instruments. Where those are near 0 the effect is free, and its sign may flip with theirs.
func weakInstruments(r random) known.Target {
	instruments, vague := min(r.dim(), 49), r.logUniform(2, 20)
	m := separable{rows: 2, columns: 1, prior: bell(1, 0, vague), grid: axis{scale: 0.5, reach: 10 * vague, cells: 2000}}
	m.design = func(x, slope []float64, effect float64) {
		x[0], slope[0] = 1, 0
		x[1], slope[1] = effect, 1
	}
	strength := r.logUniform(1, 4)
	m.simulate(r, r.uniform(-1.5, 1.5), instruments, strength)
	return m.target(fmt.Sprintf("%d instruments, strength %.2g, prior sd %.3g", instruments, strength, vague))
}

// separable is a model of series y ~ N(X(u)·b, 1), each with its own b ~ N(0, sd²). Its
// coordinates are u and then each b. Given u it is normal, so one quadrature solves it.
type separable struct {
	rows, columns int

	// design writes X(u) and its derivative, column after column.
	design func(x, slope []float64, u float64)

	prior curve
	grid  axis
	sd    float64
	y     [][]float64
}

// simulate draws the data at u, and a prior for b that is somewhat too wide. More series get
// smaller coefficients, so that u stays in doubt.
func (m *separable) simulate(r random, u float64, series int, size float64) {
	size /= math.Pow(float64(series), 0.25)
	m.sd = size * (1 + r.uniform(0, 4)/float64(series))
	x := make([]float64, m.rows*m.columns)
	m.design(x, make([]float64, len(x)), u)
	for range series {
		y := r.normals(m.rows)
		for c := range m.columns {
			floats.AddScaled(y, size*r.NormFloat64(), m.column(x, c))
		}
		m.y = append(m.y, y)
	}
}

func (m *separable) column(x []float64, c int) []float64 { return x[c*m.rows : (c+1)*m.rows] }

func (m *separable) density(grad, at []float64) float64 {
	x, slope := make([]float64, m.rows*m.columns), make([]float64, m.rows*m.columns)
	m.design(x, slope, at[0])
	logProb, pull := m.prior(at[0])
	residual := make([]float64, m.rows)
	for j, y := range m.y {
		first := 1 + j*m.columns
		own := at[first : first+m.columns]
		copy(residual, y)
		for c, b := range own {
			floats.AddScaled(residual, -b, m.column(x, c))
		}
		logProb -= (floats.Dot(residual, residual) + floats.Dot(own, own)/(m.sd*m.sd)) / 2
		if grad == nil {
			continue
		}
		for c, b := range own {
			grad[first+c] = floats.Dot(residual, m.column(x, c)) - b/(m.sd*m.sd)
			pull += b * floats.Dot(residual, m.column(slope, c))
		}
	}
	if grad != nil {
		grad[0] = pull
	}
	return logProb
}

func (m *separable) target(name string) known.Target {
	x, slope := make([]float64, m.rows*m.columns), make([]float64, m.rows*m.columns)
	precision, score := mat.NewSymDense(m.columns, nil), make([]float64, m.columns)
	dim := 1 + m.columns*len(m.y)
	var parts []component
	for u, width := range m.grid.all() {
		m.design(x, slope, u)
		for c := range m.columns {
			for k := range c + 1 {
				precision.SetSym(c, k, floats.Dot(m.column(x, c), m.column(x, k)))
			}
			precision.SetSym(c, c, precision.At(c, c)+1/(m.sd*m.sd))
		}
		given := invert(precision)
		logPrior, _ := m.prior(u)
		part := component{logPrior + math.Log(width), make([]float64, 1, dim), make([]float64, 1, dim)}
		part.mean[0] = u
		for _, y := range m.y {
			for c := range score {
				score[c] = floats.Dot(y, m.column(x, c))
			}
			part.extend(given, score)
		}
		parts = append(parts, part)
	}
	mean, sd := mix(parts)
	return known.Target{Name: name, Mean: mean, SD: sd, Density: m.density}
}

// inverted is the covariance and the log determinant of a precision matrix.
type inverted struct {
	covariance mat.SymDense
	logDet     float64
}

// invert panics unless the matrix is positive definite, which a proper prior ensures.
func invert(precision *mat.SymDense) *inverted {
	var factor mat.Cholesky
	if !factor.Factorize(precision) {
		panic("families: a precision matrix is not positive definite")
	}
	result := &inverted{logDet: factor.LogDet()}
	if err := factor.InverseTo(&result.covariance); err != nil {
		panic(err)
	}
	return result
}

// component is one part of a mixture.
type component struct {
	logWeight      float64
	mean, variance []float64
}

// extend appends coordinates b with the density exp(score·b − b·precision·b/2), and multiplies
// the weight by its integral, up to a constant.
func (p *component) extend(given *inverted, score []float64) {
	p.logWeight -= given.logDet / 2
	for i := range score {
		var mean float64
		for j, s := range score {
			mean += given.covariance.At(i, j) * s
		}
		p.logWeight += score[i] * mean / 2
		p.mean = append(p.mean, mean)
		p.variance = append(p.variance, given.covariance.At(i, i))
	}
}

// mix returns the moments of a mixture.
func mix(parts []component) (mean, sd []float64) {
	top := math.Inf(-1)
	for _, p := range parts {
		top = max(top, p.logWeight)
	}
	var between, within tally
	for _, p := range parts {
		weight := math.Exp(p.logWeight - top)
		between.add(weight, p.mean...)
		within.add(weight, p.variance...)
	}
	mean, sd = between.mean(), within.mean()
	for i, m := range mean {
		sd[i] = math.Sqrt(sd[i] + between.second[i]/between.weight - m*m)
	}
	return mean, sd
}
