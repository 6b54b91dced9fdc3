package main

import (
	"slices"

	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/internal/vec"
	"github.com/umcmc/umcmc/kernel"
)

// gradient times the log density with its gradient on each vector path.
func (b *bench) gradient() error {
	defer func(path string) { _ = vec.Use(path) }(vec.Path()) // a path in use is valid
	targets := map[string]float64{"avx512": 12, "avx2": 6}
	paths := vec.Paths()

	b.begin("logistic gradient", "time", "portable", "ratio", "target", "verdict")
	for _, d := range []dataSet{german, sonar, wells} {
		p, err := d.planned(b.ctx, 1)
		if err != nil {
			return err
		}
		points, err := drawStarts(p.space, 500, replica.Batch{Seed: 1, Purpose: "gradient"}.Stream(0))
		if err != nil {
			return err
		}
		var trials []trial
		for _, path := range paths {
			trials = append(trials, gradients(p.target.(kernel.GradientTarget), points, path))
		}
		times, err := interleave(2*rounds, median, trials...)
		if err != nil {
			return err
		}
		portable := times[slices.Index(paths, "portable")]
		for i, path := range paths {
			judged := untargeted(portable / times[i])
			if target, ok := targets[path]; ok && d == german {
				judged = b.atLeast(portable/times[i], target)
			}
			if path != "portable" || len(paths) == 1 {
				b.row(d.name+", "+path, duration(times[i]), duration(portable), judged)
			}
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
