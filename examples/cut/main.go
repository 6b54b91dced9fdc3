// Cut estimates a risk from an exposure that was measured apart, without letting a doubtful
// model of the disease change what the measurements say. The data are made up.
//
// First module: eight readings of the log exposure are N(level, noise²), with flat priors on
// level and log noise. Second module: the cases are Poisson(risk·e^level), and the prior
// risk ~ Gamma(20, 1) is too sure of a low risk. The ordinary posterior would make up for
// that by raising the level from 1.00 to over 3.
package main

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/model"
)

const cases, shape = 900, 20

var readings = []float64{0.6, 1.3, 0.9, 1.5, 0.4, 1.1, 1.4, 0.8}

func exposure() (umcmc.Target, error) {
	var b model.Builder
	level, noise := b.Scalar("level", model.Real()), b.Scalar("noise", model.Positive())
	return b.Build(model.Spec{LogProb: func(p model.Values) float64 {
		sum := -math.Log(p.At(noise))
		for _, r := range readings {
			sum += distuv.Normal{Mu: p.At(level), Sigma: p.At(noise)}.LogProb(r)
		}
		return sum
	}})
}

// disease is given the level and the noise.
func disease(first []float64) (umcmc.Target, error) {
	var b model.Builder
	risk := b.Scalar("risk", model.Positive())
	return b.Build(model.Spec{LogProb: func(p model.Values) float64 {
		return distuv.Gamma{Alpha: shape, Beta: 1}.LogProb(p.At(risk)) +
			distuv.Poisson{Lambda: p.At(risk) * math.Exp(first[0])}.LogProb(cases)
	}})
}

func estimate(o umcmc.Options) (*umcmc.Result, error) {
	first, err := exposure()
	if err != nil {
		return nil, err
	}
	return umcmc.Cut(context.Background(), umcmc.Modules{First: first, Second: disease}, o)
}

func main() {
	res, err := estimate(umcmc.Options{Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(res)
}
