package main

import (
	"os"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// paths times the whole command on each vector path.
func (b *bench) paths() error {
	sets, err := chooseData(b.only)
	if err != nil {
		return err
	}
	program, err := b.program()
	if err != nil {
		return err
	}
	defer func(forced string) { _ = os.Setenv(vec.Env, forced) }(os.Getenv(vec.Env))
	targets, paths := map[string]float64{"avx2": 2, "portable": 8}, vec.Paths()

	b.begin("fit, CPU time", "time", paths[0], "ratio", "target", "verdict")
	for _, d := range sets {
		file, err := d.file()
		if err != nil {
			return err
		}
		var trials []trial
		for _, path := range paths {
			trials = append(trials, func(seed uint64) (float64, error) {
				if err := os.Setenv(vec.Env, path); err != nil {
					return 0, err
				}
				run, err := b.runFit(program, file, d.formula, "binomial", seed)
				return run.seconds(), err
			})
		}
		times, err := interleave(b.seeds, median, trials...)
		if err != nil {
			return err
		}
		for i := 1; i < len(paths); i++ {
			judged := untargeted(times[i] / times[0])
			if paths[0] == "avx512" && d == german {
				judged = b.atMost(times[i]/times[0], targets[paths[i]])
			}
			b.row(d.name+", "+paths[i], duration(times[i]), duration(times[0]), judged)
		}
	}
	return nil
}
