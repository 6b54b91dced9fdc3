package slurm_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"os/signal"
	"syscall"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/slurm"
)

// One program serves as a task, as the submitter, and off the cluster.
func Example() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	target, _ := distmv.NewNormal([]float64{3}, mat.NewSymDense(1, []float64{1}), nil)
	options := umcmc.Options{Seed: 1, Dir: os.Getenv("MY_SHARED_RUN"), Workers: slurm.Workers()}

	var res *umcmc.Result
	var err error
	switch shard, isTask := slurm.Task(); {
	case isTask:
		err = umcmc.RunShard(ctx, target, shard, options)
	case options.Dir != "":
		res, err = slurm.Estimate(ctx, target, options, slurm.Settings{Shards: 20, Flags: []string{"--time=10"}})
	default:
		res, err = umcmc.Estimate(ctx, target, options)
	}
	if err != nil {
		log.Panic(err)
	}
	if res != nil {
		fmt.Printf("mean %.0f\n", res.Estimates[0].Mean)
	}
	// Output: mean 3
}
