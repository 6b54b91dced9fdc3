package mixing

import (
	"fmt"
	"math"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/testkit"
)

// autoregression returns stationary chains of standard normals.
func autoregression(seed uint64, count, length int, phi float64) Chains {
	rng, c := testkit.Rand(seed), Chains{Count: count}
	for range count {
		x := rng.NormFloat64()
		for range length {
			x = phi*x + math.Sqrt(1-phi*phi)*rng.NormFloat64()
			c.Values = append(c.Values, x)
		}
	}
	return c
}

func TestFiguresEqualPosteriors(t *testing.T) {
	if exec.Command("Rscript", "-e", "library(posterior)").Run() != nil {
		testkit.Missing(t, "R's package posterior is not installed")
	}
	apart := autoregression(1, 4, 2400, 0.5) // its correlations last beyond directLags
	for i := range apart.Chain(2) {
		apart.Chain(2)[i] += 2
	}
	cases := []Chains{
		apart,
		autoregression(2, 4, 1000, 0),
		autoregression(3, 4, 501, 0.9),
		autoregression(4, 1, 777, -0.4),
		autoregression(5, 2, 300, -0.95),
		autoregression(6, 3, 200, 0.999).Map(math.Exp),
		autoregression(7, 4, 400, 0.7).Map(math.Round),
		autoregression(8, 4, 400, 0.3).AtMost(0), // the upper tail has no size
		autoregression(9, 5, 10, 0.2),
		autoregression(10, 5, 13, 0.6),
		autoregression(11, 2, 50, 0).AtMost(9),
	}
	var input strings.Builder
	for _, c := range cases {
		fmt.Fprintln(&input, c.Count, strings.Trim(fmt.Sprint(c.Values), "[]"))
	}
	r := exec.Command("Rscript", "-e", `for (line in readLines("stdin")) {
  v <- scan(text = line, quiet = TRUE); x <- matrix(v[-1], ncol = v[1])
  figures <- c(posterior::rhat(x), posterior::ess_bulk(x), posterior::ess_tail(x), posterior::ess_mean(x))
  cat(sprintf("%.15g", ifelse(is.na(figures), NaN, figures)), "\n")
}`)
	r.Stdin = strings.NewReader(input.String())
	out, err := r.Output()
	require.NoError(t, err)
	cells := strings.Fields(string(out))
	require.Len(t, cells, 4*len(cases))
	for i, c := range cases {
		s := Summarize(c)
		for j, got := range []float64{s.RHat, s.Bulk.Draws, s.Tail, EffectiveSize(c).Draws} {
			want, err := strconv.ParseFloat(cells[4*i+j], 64)
			require.NoError(t, err)
			assert.InEpsilon(t, want, got, 1e-9, "case %d, figure %d", i, j)
		}
	}
}

// The variance of the mean of an autoregression is known, and Freedom says how well it is estimated.
func TestSizeOfAnAutoregression(t *testing.T) {
	for _, phi := range []float64{0, 0.9, 0.995} {
		c := autoregression(1, 4, 50_000, phi)
		size := EffectiveSize(c)
		want := float64(len(c.Values)) * (1 - phi) / (1 + phi)
		testkit.Within(t, fmt.Sprint("the size at ", phi), want, size.Draws, want*math.Sqrt(2/size.Freedom))
	}
}
