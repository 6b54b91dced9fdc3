// Command scaling projects the speed-up of a regression on 10 to 10,000 cores. It
// measures each stage on one core here, and runs nothing on a cluster.
//
//	go run ./bench/scaling [-data FILE -formula F -family NAME]
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"runtime"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/model/glm"
)

var cores = []int{10, 100, 1000, 10_000}

func main() {
	var family glm.Family
	file := flag.String("data", "examples/data/penguins.csv", "the CSV file")
	formula := flag.String("formula", "sex ~ species + body_mass_g + bill_depth_mm", "the model")
	flag.TextVar(&family, "family", glm.Binomial, "the family")
	sample := flag.Int("sample", 100, "how many replicas to time")
	flag.Parse()
	runtime.GOMAXPROCS(1)

	start := time.Now()
	data, err := glm.ReadFile(*file)
	if err != nil {
		log.Fatal(err)
	}
	model, err := glm.New(data, *formula, glm.Settings{Family: family})
	if err != nil {
		log.Fatal(err)
	}
	load := time.Since(start).Seconds()

	fmt.Print("| Precision | m | Replicas | Pilot | One replica | Merging it | 1 core |")
	for _, n := range cores {
		fmt.Printf(" %d |", n)
	}
	fmt.Println("\n| --- | --- | --- | --- | --- | --- | --- | --- | --- | --- | --- |")
	for _, o := range []umcmc.Options{
		{Precision: 0.01}, {Precision: 0.001}, {Precision: 0.0001},
	} {
		c, err := measure(model, o, *sample)
		if err != nil {
			log.Fatal(err)
		}
		c.load = load
		fmt.Printf("| %g | %d | %d | %.2f s | %.1f ms | %.2f ms | %.1f s |",
			o.Precision, c.m, c.count, c.pilot, 1e3*stat.Mean(c.replicas, nil), 1e3*c.merge, c.alone())
		for _, n := range cores {
			fmt.Printf(" %.1f× |", c.alone()/c.spread(n, rand.New(rand.NewPCG(1, 2))))
		}
		fmt.Println()
	}
}

// measure times the pilot, a sample of replicas, and the merging of saved ones.
func measure(target umcmc.Target, o umcmc.Options, sample int) (c costs, err error) {
	const merged = 40
	ctx, start := context.Background(), time.Now()
	plan, err := umcmc.Plan(ctx, target, o)
	if err != nil {
		return c, err
	}
	c.pilot, c.m = time.Since(start).Seconds(), plan.Design.M
	if c.count, err = plan.Replicas(o.Precision); err != nil {
		return c, err
	}

	_, err = umcmc.Estimate(ctx, target, umcmc.Options{Plan: plan, Replicas: sample, Workers: 1, Progress: func(done, _ int) {
		if done > 0 {
			c.replicas = append(c.replicas, time.Since(start).Seconds())
		}
		start = time.Now()
	}})
	if err != nil {
		return c, err
	}

	dir, err := os.MkdirTemp("", "scaling")
	if err != nil {
		return c, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	if _, err := umcmc.Estimate(ctx, target, umcmc.Options{Plan: plan, Replicas: merged, Dir: dir}); err != nil {
		return c, err
	}
	start = time.Now()
	_, err = umcmc.Summary(ctx, dir)
	c.merge = time.Since(start).Seconds() / merged
	return c, err
}
