package coupling_test

import (
	"fmt"
	"log"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/coupling"
)

func ExampleNormals() {
	scale, err := coupling.Covariance(mat.NewSymDense(2, []float64{4, 1, 1, 1}))
	if err != nil {
		log.Fatal(err)
	}
	x, y := []float64{0, 0}, []float64{1, 1}
	r, err := scale.Distance(x, y)
	if err != nil {
		log.Fatal(err)
	}

	rng := rand.New(rand.NewPCG(1, 2))
	xp, yp := make([]float64, 2), make([]float64, 2)
	met := 0.0
	for range 10_000 {
		same, err := coupling.Normals(xp, yp, x, y, scale, coupling.MaximalReflection{}, rng)
		if err != nil {
			log.Fatal(err)
		}
		if same {
			met++
		}
	}
	fmt.Printf("met %.1f of the time; in theory %.3f\n", met/10_000, coupling.MeetingProbability(r))
	// Output: met 0.6 of the time; in theory 0.617
}

func ExampleGonum() {
	poisson := func(mean float64) coupling.Gonum {
		return func(src rand.Source) distuv.RandLogProber { return distuv.Poisson{Lambda: mean, Src: src} }
	}
	rng := rand.New(rand.NewPCG(1, 2))
	met := 0.0
	for range 10_000 {
		_, _, same, err := coupling.Maximal(poisson(3), poisson(4), rng)
		if err != nil {
			log.Fatal(err)
		}
		if same {
			met++
		}
	}
	fmt.Printf("met %.1f of the time\n", met/10_000)
	// Output: met 0.8 of the time
}
