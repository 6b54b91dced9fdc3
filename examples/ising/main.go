// Ising estimates the energy and magnetization of a lattice of spins. It shows
// how to write a coupled kernel for a state of your own.
//
// The spins are ±1 on a square torus, with probability proportional to
// exp(β·Σ sᵢ·sⱼ) over pairs of neighbors.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/umcmc/umcmc/estimator"
)

// lattice holds the spins row by row.
type lattice []int8

// heatBath draws each spin in turn given its four neighbors.
type heatBath struct {
	side int
	up   [5]float64 // the probability of +1, by the number of neighbors that are
}

func newHeatBath(side int, beta float64) *heatBath {
	k := &heatBath{side: side}
	for n := range k.up {
		k.up[n] = 1 / (1 + math.Exp(-2*beta*float64(2*n-4)))
	}
	return k
}

// field returns the sum of the neighbors of spin i.
func (k *heatBath) field(s lattice, i int) int8 {
	n, row := len(s), i-i%k.side
	return s[(i+k.side)%n] + s[(i+n-k.side)%n] + s[row+(i+1)%k.side] + s[row+(i+k.side-1)%k.side]
}

func (k *heatBath) update(s lattice, i int, u float64) {
	s[i] = -1
	if u < k.up[k.field(s, i)/2+2] {
		s[i] = 1
	}
}

func (k *heatBath) Start(rng *rand.Rand) (lattice, error) {
	s := make(lattice, k.side*k.side)
	for i := range s {
		s[i] = int8(2*rng.IntN(2) - 1)
	}
	return s, nil
}

func (k *heatBath) Step(s lattice, rng *rand.Rand) error {
	for i := range s {
		k.update(s, i, rng.Float64())
	}
	return nil
}

// CoupledStep gives both lattices the same uniforms, which couples each pair of
// spins maximally.
func (k *heatBath) CoupledStep(x, y lattice, rng *rand.Rand) (bool, error) {
	for i := range x {
		u := rng.Float64()
		k.update(x, i, u)
		k.update(y, i, u)
	}
	return slices.Equal(x, y), nil
}

// measure writes the energy and the absolute magnetization, both per spin.
func (k *heatBath) measure(dst []float64, s lattice) {
	var bonds, sum float64
	for i, spin := range s {
		bonds += float64(spin*k.field(s, i)) / 2
		sum += float64(spin)
	}
	dst[0], dst[1] = -bonds/float64(len(s)), math.Abs(sum)/float64(len(s))
}

func estimate(k *heatBath, settings estimator.Settings) (*estimator.Result, error) {
	h := estimator.Function[lattice]{Names: []string{"energy", "|magnetization|"}, Eval: k.measure}
	return estimator.Run(context.Background(), k, h, settings)
}

func main() {
	side := flag.Int("side", 16, "spins along each side, from 2 to 4096")
	beta := flag.Float64("beta", 0.3, "inverse temperature; chains meet very slowly above 0.44")
	flag.Parse()
	if *side < 2 || *side > 4096 || math.IsNaN(*beta) || math.IsInf(*beta, 0) {
		log.Fatal("-side must be from 2 to 4096, and -beta finite")
	}
	res, err := estimate(newHeatBath(*side, *beta), estimator.Settings{Seed: 1, Replicas: 200, K: 60, Lag: 60, M: 600, Limit: 100_000})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(res)
}
