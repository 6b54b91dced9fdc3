package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/testkit"
)

func fileOf(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "rows.csv")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// Given sigma and sd(g) the posterior is normal, so a grid over the two gives exact answers.
func TestPredictionsAgainstExactAnswers(t *testing.T) {
	const rows, groups = 30, 6
	rng := testkit.Rand(1)
	design, y, text := mat.NewDense(rows, 1+groups, nil), mat.NewVecDense(rows, nil), "y,x,g\n"
	for i := range rows {
		x, g := rng.NormFloat64(), i%groups
		design.Set(i, 0, x)
		design.Set(i, 1+g, 1)
		y.SetVec(i, 0.3*x+float64(g-2)/2+rng.NormFloat64())
		text += fmt.Sprintf("%v,%v,g%d\n", y.AtVec(i), x, g)
	}
	var total, old, fresh, freshSquare, better float64
	for a := -6.0; a <= 6; a += 0.25 {
		for b := -6.0; b <= 6; b += 0.25 {
			sigma, sd := math.Exp(0.2*a), math.Exp(0.3*b)
			precision := mat.NewSymDense(1+groups, nil)
			precision.SymOuterK(1/(sigma*sigma), design.T())
			for j := range 1 + groups {
				precision.SetSym(j, j, precision.At(j, j)+math.Pow(sd, -2*float64(min(j, 1))))
			}
			var chol mat.Cholesky
			var score, mean mat.VecDense
			var cov mat.SymDense
			score.MulVec(design.T(), y)
			score.ScaleVec(1/(sigma*sigma), &score)
			require.True(t, chol.Factorize(precision))
			require.NoError(t, chol.InverseTo(&cov))
			mean.MulVec(&cov, &score)
			w := math.Exp((mat.Dot(&mean, &score)-mat.Dot(y, y)/(sigma*sigma)-chol.LogDet()-a*a-b*b)/2 - rows*math.Log(sigma) - groups*math.Log(sd))
			slope := mean.AtVec(0)
			total += w
			old += w * (2*slope + mean.AtVec(1+5))
			fresh += w * 2 * slope
			freshSquare += w * 4 * (slope*slope + cov.At(0, 0))
			better += w * distuv.UnitNormal.CDF((mean.AtVec(6)-1)/math.Sqrt(cov.At(6, 6)))
		}
	}
	res := parse(t, succeed(t, "fit", fileOf(t, text), "--formula", "y ~ 0 + x + (1 | g)", "--json", "--precision", "0.02",
		"--prior", "x=normal(0,1)", "--prior", "sigma=lognormal(0,0.2)", "--prior", "sd=lognormal(0,0.3)",
		"--predict", fileOf(t, "G;X\r\ng5;2,0\r\nnew;2\r\n"), "--derive", "square=predict[2]^2", "--derive", "better=predict[1] - predict[2] > 1"))
	require.Len(t, res.Estimates, 7)
	for i, want := range []float64{old, fresh, freshSquare, better} {
		e := res.Estimates[3+i]
		testkit.Within(t, e.Name, want/total, e.Mean, e.SE+1e-7)
	}
}

// With b ~ normal(0, 1) and sd(g) near 0.5, a new group's rate is lognormal about exp(b·x).
func TestNewGroupIsIntegratedOver(t *testing.T) {
	data := fileOf(t, "y,x,g\n1,0,a\n2,0,b\n0,0,c\n1,0,d\n1,0,e\n1,1e-9,f\n")
	res := parse(t, succeed(t, "fit", data, "--formula", "y ~ 0 + x + (1 | g)", "--family", "poisson", "--json", "--precision", "0.03",
		"--prior", "x=normal(0,1)", "--prior", "sd=lognormal(-0.6931472,0.0001)", "--predict", fileOf(t, "x,g\n0.3,z\n")))
	testkit.Within(t, "predict[1]", math.Exp((0.09+0.25)/2), res.Estimates[2].Mean, res.Estimates[2].SE)
}

func TestShardsMergePredictionsAndDerivedQuantities(t *testing.T) {
	dir := t.TempDir()
	args := func(rows string, more ...string) []string {
		return small(append([]string{"--replicas", "6", "--json", "--predict", fileOf(t, "bill_depth_mm\n"+rows), "--derive", "gap=predict[2]-predict[1]"}, more...)...)
	}
	succeed(t, args("15\n20", "--dir", dir, "--shard", "0/2")...)
	succeed(t, args("15.0\n20", "--dir", dir, "--shard", "1/2")...)
	assert.Equal(t, succeed(t, args("15\n20")...), succeed(t, "summary", dir, "--json"))
	assert.Contains(t, call(t, args("15\n21", "--dir", dir)...).stderr, "another fingerprint")
}

func TestWrongPredictionsAndDerivedQuantities(t *testing.T) {
	for want, args := range map[string][]string{
		"NAME=EXPR":                   small("--derive", "exp(bill_depth_mm)"),
		"  1 + * 2\n      ^":          small("--derive", "a=1 + * 2"),
		`no quantity "bill"`:          small("--derive", "a=bill > 0"),
		`no column "bill_depth_mm"`:   small("--predict", fileOf(t, "depth\n1\n")),
		"absent.csv":                  small("--predict", "absent.csv"),
		"both come from standard":     {"fit", "-", "--formula", "y ~ x", "--predict", "-"},
		`species has the level "Emu"`: {"fit", penguins, "--formula", "body_mass_g ~ species", "--predict", "-"},
	} {
		out := callWith(t, strings.NewReader("species\nEmu\n"), args...)
		assert.Equal(t, 2, out.status, want)
		assert.Contains(t, out.stderr, want)
	}
}
