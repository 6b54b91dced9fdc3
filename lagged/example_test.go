package lagged_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/umcmc/umcmc/lagged"
)

// countdown is a chain that falls to 0 and stays there.
type countdown struct{}

func (countdown) Start(*rand.Rand) (*int, error) { return new(3), nil }

func (countdown) Step(x *int, _ *rand.Rand) error {
	*x = max(0, *x-1)
	return nil
}

func (countdown) CoupledStep(x, y *int, _ *rand.Rand) (bool, error) {
	*x, *y = max(0, *x-1), max(0, *y-1)
	return *x == *y, nil
}

// The average of the first two iterations is 2.5, but the target's mean is 0.
func ExampleRun() {
	settings := lagged.Settings{K: 0, M: 1, Lag: 1}
	sum := 0
	out, err := lagged.Run(context.Background(), countdown{}, settings, lagged.Visitor[*int]{
		Atom: func(_ lagged.Chain, x *int, weight int) { sum += weight * *x },
	}, rand.New(rand.NewPCG(1, 2)))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("coupled steps:", out.Meeting)
	fmt.Println("estimate:", float64(sum)/float64(settings.M-settings.K+1))
	// Output:
	// coupled steps: 3
	// estimate: 0
}
