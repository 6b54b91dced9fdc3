package umcmc_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/umcmc/umcmc"
)

// Each shard could be run by another process, on another machine.
func ExampleRunShard() {
	dir, err := os.MkdirTemp("", "run")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()

	target, _ := distmv.NewNormal([]float64{3}, mat.NewSymDense(1, []float64{1}), nil)
	options := umcmc.Options{Seed: 1, Replicas: 8, Dir: dir}
	for i := range 2 {
		if err := umcmc.RunShard(context.Background(), target, umcmc.Shard{Index: i, Count: 2}, options); err != nil {
			fmt.Println(err)
		}
		if res, err := umcmc.Summary(context.Background(), dir); err != nil {
			fmt.Println(err)
		} else {
			fmt.Printf("mean %.0f from %d replicas\n", res.Estimates[0].Mean, res.Replicas)
		}
	}
	// Output:
	// 4 of 8 replicas are missing: 1, 3, 5, 7
	//   unfinished shards, out of 2: 1
	// mean 3 from 8 replicas
}
