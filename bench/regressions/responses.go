package main

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/model/glm"
)

// response is a family with the left side of its formula. Its draws use gonum, not package glm.
type response struct {
	name, left string
	family     glm.Family
	link       glm.Link
	nearest    string // the earlier response that it is timed against, if it is a later one
	own        []string
	draw       func(rng *rand.Rand, eta float64, own map[string]float64) float64
}

func logistic(eta float64) float64 { return 1 / (1 + math.Exp(-eta)) }

func cLogLog(eta float64) float64 { return -math.Expm1(-math.Exp(eta)) }

func normal(rng *rand.Rand, eta float64, own map[string]float64) float64 {
	return eta + own["sigma"]*rng.NormFloat64()
}

func logNormal(rng *rand.Rand, eta float64, own map[string]float64) float64 {
	return math.Exp(normal(rng, eta, own))
}

func weibull(rng *rand.Rand, eta float64, own map[string]float64) float64 {
	return distuv.Weibull{Lambda: math.Exp(eta), K: own["shape"], Src: rng}.Rand()
}

// count has whichever of reciprocal_dispersion and zi are in own.
func count(rng *rand.Rand, eta float64, own map[string]float64) float64 {
	mean := math.Exp(eta)
	if size, ok := own["reciprocal_dispersion"]; ok {
		mean *= distuv.Gamma{Alpha: size, Beta: size, Src: rng}.Rand()
	}
	if rng.Float64() < own["zi"] {
		return 0
	}
	return distuv.Poisson{Lambda: mean, Src: rng}.Rand()
}

func binary(chance func(float64) float64) func(*rand.Rand, float64, map[string]float64) float64 {
	return func(rng *rand.Rand, eta float64, _ map[string]float64) float64 {
		return math.Floor(chance(eta) + rng.Float64())
	}
}

var cutpoints = []string{"1|2", "2|3", "3|4"}

func rating(chance func(float64) float64) func(*rand.Rand, float64, map[string]float64) float64 {
	return func(rng *rand.Rand, eta float64, own map[string]float64) float64 {
		level, u := 1.0, rng.Float64()
		for _, cut := range cutpoints {
			if u > chance(own[cut]-eta) {
				level++
			}
		}
		return level
	}
}

const (
	// A row is censored at its limit, which does not depend on its response.
	censored = "seen | cens(y > limit)"
	levels   = "ordered(y, levels = 1:4)"
)

var responses = []response{
	{"gaussian", "y", glm.Gaussian, 0, "", []string{"sigma"}, normal},
	{"student", "y", glm.Student, 0, "", []string{"sigma", "nu"}, func(rng *rand.Rand, eta float64, own map[string]float64) float64 {
		return distuv.StudentsT{Mu: eta, Sigma: own["sigma"], Nu: own["nu"], Src: rng}.Rand()
	}},
	{"gamma", "y", glm.GammaLog, 0, "", []string{"shape"}, func(rng *rand.Rand, eta float64, own map[string]float64) float64 {
		return distuv.Gamma{Alpha: own["shape"], Beta: own["shape"] * math.Exp(-eta), Src: rng}.Rand()
	}},
	{"binomial", "y", glm.Binomial, 0, "", nil, binary(logistic)},
	{"probit", "y", glm.Binomial, glm.Probit, "", nil, binary(distuv.UnitNormal.CDF)},
	{"poisson", "y", glm.Poisson, 0, "", nil, count},
	{"negbinomial", "y", glm.NegBinomial, 0, "", []string{"reciprocal_dispersion"}, count},
	{"ordered", levels, glm.Ordered, 0, "", cutpoints, rating(logistic)},

	{"lognormal", "y", glm.LogGaussian, 0, "gaussian", []string{"sigma"}, logNormal},
	{"censored gaussian", censored, glm.Gaussian, 0, "student", []string{"sigma"}, normal},
	{"censored lognormal", censored, glm.LogGaussian, 0, "gamma", []string{"sigma"}, logNormal},
	{"weibull", "y", glm.Weibull, 0, "gamma", []string{"shape"}, weibull},
	{"censored weibull", censored, glm.Weibull, 0, "gamma", []string{"shape"}, weibull},
	{"known errors", "y | se(s)", glm.Gaussian, 0, "student", nil, func(rng *rand.Rand, eta float64, _ map[string]float64) float64 {
		return eta + knownError*rng.NormFloat64()
	}},
	{"beta", "y", glm.BetaLogit, 0, "gamma", []string{"phi"}, func(rng *rand.Rand, eta float64, own map[string]float64) float64 {
		y := distuv.Beta{Alpha: own["phi"] * logistic(eta), Beta: own["phi"] * logistic(-eta), Src: rng}.Rand()
		return min(max(y, 1e-300), 1-1e-16)
	}},
	{"zero-inflated poisson", "y", glm.ZeroInflatedPoisson, 0, "poisson", []string{"zi"}, count},
	{"zero-inflated negbinomial", "y", glm.ZeroInflatedNegBinomial, 0, "negbinomial", []string{"reciprocal_dispersion", "zi"}, count},
	{"cloglog", "y", glm.Binomial, glm.CLogLog, "probit", nil, binary(cLogLog)},
	{"ordered probit", levels, glm.Ordered, glm.Probit, "ordered", cutpoints, rating(distuv.UnitNormal.CDF)},
	{"ordered cloglog", levels, glm.Ordered, glm.CLogLog, "ordered", cutpoints, rating(cLogLog)},
}

const knownError = 0.7

// observe draws a response, and adds it to a row with what the left sides need.
func (r response) observe(rng *rand.Rand, row map[string]float64, eta float64, own map[string]float64) map[string]float64 {
	y, limit := r.draw(rng, eta, own), 0.5+4*rng.Float64()
	row["y"], row["limit"], row["seen"], row["s"] = y, limit, min(y, limit), knownError
	return row
}

func (r response) settings() glm.Settings { return glm.Settings{Family: r.family, Link: r.link} }
