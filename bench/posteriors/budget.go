package main

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit/known"
	"github.com/umcmc/umcmc/lagged"
	"github.com/umcmc/umcmc/model/glm"
)

// moments returns those of a target as estimates with no error.
func moments(t known.Target) (want []estimator.Estimate) {
	for c, mean := range t.Mean {
		want = append(want, estimator.Estimate{Mean: mean, SD: t.SD[c]})
	}
	return want
}

// made is a target with what is known of it.
type made func() (umcmc.Target, []estimator.Estimate, error)

func plain(t known.Target) made {
	return func() (umcmc.Target, []estimator.Estimate, error) { return t, moments(t), nil }
}

func declared(t known.Target) made {
	return func() (umcmc.Target, []estimator.Estimate, error) { return known.Smooth{Target: t}, moments(t), nil }
}

func logistic(read func() (*glm.Data, error), formula string) made {
	return func() (umcmc.Target, []estimator.Estimate, error) {
		data, err := read()
		if err != nil {
			return nil, nil, err
		}
		m, err := glm.New(data, formula, glm.Settings{Family: glm.Binomial})
		return m, nil, err
	}
}

func file(name string) func() (*glm.Data, error) {
	return func() (*glm.Data, error) {
		path, err := referencePath("data/glm/" + name + ".csv")
		if err != nil {
			return nil, err
		}
		return glm.ReadFile(path)
	}
}

// madeUp returns standard normal columns, and a response y that depends on two in three of them.
func madeUp(rows, columns int) func() (*glm.Data, error) {
	return func() (*glm.Data, error) {
		rng, y, table := rand.New(rand.NewPCG(1, 2)), make([]float64, rows), []glm.Column(nil)
		for j := range columns {
			x := make([]float64, rows)
			for i := range x {
				x[i] = rng.NormFloat64()
				y[i] += float64(j%3-1) * x[i] * 1.5 / math.Sqrt(float64(columns))
			}
			table = append(table, glm.Column{Name: fmt.Sprintf("x%d", j+1), Numbers: x})
		}
		for i, eta := range y {
			if y[i] = 0; rng.Float64() < 1/(1+math.Exp(-eta)) {
				y[i] = 1
			}
		}
		return glm.NewData(append(table, glm.Column{Name: "y", Numbers: y})...)
	}
}

// budgets are targets with the most evaluations that they may take.
var budgets = []struct {
	name string
	most float64
	made
}{
	{"wells", 3e3, logistic(file("wells"), "switch ~ .")},
	{"logistic, 100,000 × 20", 3e3, logistic(madeUp(100_000, 20), "y ~ .")},
	{"German credit", 35e3, logistic(file("german"), "good ~ .")},
	{"sonar", 55e3, logistic(file("sonar"), "mine ~ .")},
	{"smooth normal, d = 10", 5e3, declared(known.Correlated(10, 0.9))},
	{"smooth normal, d = 30", 5e3, declared(known.Correlated(30, 0.9))},
	{"smooth t with 100 degrees of freedom, d = 30", 5e3, declared(known.Student(30, 100))},
	{"Neal's funnel", 200e3, plain(known.Funnel(10))},
	{"mild funnel", 200e3, plain(known.MildFunnel(1))},
	{"equicorrelated, d = 2,000", 600e3, plain(known.Equicorrelated(2000, 0.9))},
	{"local level, d = 3,000", 600e3, plain(known.LocalLevel(3000))},
	{"local level, unknown scale", 600e3, plain(known.LocalLevelScale(500))},
	{"steps", 1.5e6, plain(known.Jump(5, 10))},
	{"wide logistic, 30 × 400", 1.5e6, logistic(madeUp(30, 400), "y ~ .")},
}

func (b *bench) budget() error {
	fmt.Fprintln(b.out, "target\tlimit\t"+tallyHeader+"\tseconds a run\tover NUTS\t")
	for _, c := range budgets {
		if b.skips(c.name) {
			continue
		}
		target, want, err := c.made()
		if err != nil {
			return err
		}
		own := 0
		if w, ok := target.(umcmc.Warner); ok {
			own = len(w.Warnings())
		}
		var t tally
		start := time.Now()
		if err := b.each(c.name, 5, 0, same(target), func(_ uint64, res *umcmc.Result) { t.add(res, want, own) }); err != nil {
			return err
		}
		seconds := time.Since(start).Seconds() / float64(len(t.se))
		ratio, err := b.overNUTS(target, median(t.evaluations))
		if err != nil {
			return err
		}
		b.row(t.within(c.most), "%s\t%.0f\t%v\t%.2f\t%s", c.name, c.most, &t, seconds, ratio)
	}
	return b.orthant()
}

// orthant runs 30 half-normals that are given by walls. It must end soon, right or with advice.
func (b *bench) orthant() error {
	if b.skips("orthant") {
		return nil
	}
	target, start := known.Walled(30, 0), time.Now()
	res, err := umcmc.Estimate(b.ctx, target, umcmc.Options{Seed: 1})
	seconds := time.Since(start).Seconds()
	if errors.Is(err, lagged.ErrNotMet) {
		b.row(seconds < 60, "orthant\t\t\t\t\t\t\terror\t%.2f\t", seconds)
		return nil
	} else if err != nil {
		return err
	}
	var t tally
	t.add(res, moments(target), 0)
	b.row(seconds < 60 && t.wrong <= t.warned, "orthant\t\t%v\t%.2f\t", &t, seconds)
	return nil
}
