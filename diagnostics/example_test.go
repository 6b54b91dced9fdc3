package diagnostics_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/kernel"
)

func ExampleFindBurnIn() {
	// The chains start around the origin, 10 standard deviations from the target.
	target, _ := distmv.NewNormal([]float64{8, 6}, mat.NewDiagDense(2, []float64{1, 1}), nil)
	space, err := kernel.NewSpace(target, kernel.SpaceSettings{})
	if err != nil {
		log.Fatal(err)
	}
	walk, err := kernel.NewRandomWalk(space, kernel.RandomWalkSettings{})
	if err != nil {
		log.Fatal(err)
	}
	burnIn, _, err := diagnostics.FindBurnIn(context.Background(), walk, 0.01, diagnostics.Settings{Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("total variation:", burnIn.TV)
	fmt.Println("100 iterations are enough:", burnIn.Iterations <= 100)
	// Output:
	// total variation: 0.01
	// 100 iterations are enough: true
}

func ExampleNewMeetings() {
	times := make([]int, 100)
	for i := range times {
		times[i] = 1 + i%20
	}
	m, err := diagnostics.NewMeetings(25, times)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(m)
	if burnIn, ok := m.BurnIn(0.01); ok {
		fmt.Println(burnIn) // 100 pairs cannot show 0.01
	}
	// Output:
	// 100 pairs at lag 25: mean 10.5, 99% quantile 20, maximum 20
	// within 0.03 of the target in total variation after 20 iterations
}
