package tune_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/umcmc/umcmc/tune"
)

func ExamplePilot() {
	cov := mat.NewSymDense(2, []float64{1e-6, 0.9, 0.9, 1e6})
	target, _ := distmv.NewNormal([]float64{5, 1e5}, cov, nil)
	plan, err := tune.Pilot(context.Background(), target, tune.Settings{Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s around %.2g\n", plan.Method, plan.Frame.Center)
	// Output: rwm around [5 1e+05]
}
