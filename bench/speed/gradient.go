package main

import (
	"math"
	"slices"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/model/glm"
)

// gradient times the log density with its gradient on each vector path.
func (b *bench) gradient() error {
	defer func(path string) { _ = vec.Use(path) }(vec.Path()) // a path in use is valid
	targets := map[string]float64{"avx512": 12, "avx2": 6}
	paths := vec.Paths()

	b.begin("logistic gradient", "time", "plain loop", "ratio", "target", "verdict")
	for _, d := range []dataSet{german, sonar, wells} {
		p, err := d.planned(b.ctx, 1)
		if err != nil {
			return err
		}
		points, err := drawStarts(p.space, 500, replica.Batch{Seed: 1, Purpose: "gradient"}.Stream(0))
		if err != nil {
			return err
		}
		s, err := standardize(d, p.target.(*glm.Model))
		if err != nil {
			return err
		}
		trials := []trial{plainGradients(s, points)}
		for _, path := range paths {
			trials = append(trials, gradients(p.target.(kernel.GradientTarget), points, path))
		}
		times, err := interleave(2*rounds, median, trials...)
		if err != nil {
			return err
		}
		plain, times := times[0], times[1:]
		for i, path := range paths {
			judged := untargeted(plain / times[i])
			if target, ok := targets[path]; ok && d == german {
				judged = b.atLeast(plain/times[i], target)
			}
			b.row(d.name+", "+path, duration(times[i]), duration(plain), judged)
		}
	}
	for _, path := range []string{"avx512", "avx2"} {
		if !slices.Contains(paths, path) {
			b.note("Skipped %s, which this CPU lacks.", path)
		}
	}
	return nil
}

// gradients measures the mean time of a gradient at the points.
func gradients(target kernel.GradientTarget, points []*kernel.Point, path string) trial {
	grad := make([]float64, target.Dim())
	all := timed(func(uint64) error {
		for _, p := range points {
			target.LogProbGrad(grad, p.X())
		}
		return nil
	})
	return func(round uint64) (float64, error) {
		if err := vec.Use(path); err != nil {
			return 0, err
		}
		seconds, err := all(round)
		return seconds / float64(len(points)), err
	}
}

// plainGradients is gradients for the likelihood in untuned Go, which takes one
// logarithm for a block of rows but is otherwise the textbook's.
func plainGradients(s *standardized, points []*kernel.Point) trial {
	const block = 32
	rows, grad := make([][]float64, len(s.columns[0])), make([]float64, len(s.columns))
	for i := range rows {
		for _, column := range s.columns {
			rows[i] = append(rows[i], column[i])
		}
	}
	var betas [][]float64
	for _, p := range points {
		betas = append(betas, s.coefficients(p.X()))
	}
	all := timed(func(uint64) error {
		for _, beta := range betas {
			clear(grad)
			for some := range slices.Chunk(rows, block) {
				plainBlock(grad, beta, some)
			}
		}
		return nil
	})
	return func(round uint64) (float64, error) {
		seconds, err := all(round)
		return seconds / float64(len(points)), err
	}
}

func plainBlock(grad, beta []float64, rows [][]float64) float64 {
	product := 1.0
	for _, row := range rows {
		t := 0.0
		for j, x := range row {
			t += x * beta[j]
		}
		odds := math.Exp(-t)
		product *= 1 + odds
		slope := odds / (1 + odds)
		for j, x := range row {
			grad[j] += x * slope
		}
	}
	return -math.Log(product)
}
