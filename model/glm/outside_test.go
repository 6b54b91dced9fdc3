package glm

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/testkit"
)

// outsideFit is a fit by maximum likelihood in R, from testdata/outside.R.
type outsideFit struct {
	Data, Formula string
	Family        Family
	Link          Link
	LogLikelihood float64 // 0 if there are group terms
	Posterior     bool    // the estimates are its exact means and sds instead
	Estimates     []struct {
		Name      string
		Value, SE float64
	}
}

// logLikelihood sums the rows at the outside estimates.
func (f outsideFit) logLikelihood(b *builder) (sum float64) {
	var values []float64
	for _, e := range f.Estimates {
		values = append(values, e.Value)
	}
	eta, x := make([]float64, b.d.Rows), make([]float64, b.d.Rows)
	copy(eta, b.d.Offset)
	if f.Family != Ordered {
		floats.AddConst(values[0], eta)
		values = values[1:]
	}
	for j := range b.d.Names {
		b.d.Column(x, j)
		floats.AddScaled(eta, values[j], x)
	}
	for i := range eta {
		x[i] = b.response.LogDensity(i, eta[i], values[len(b.d.Names):])
	}
	return stat.Mean(x, b.traits.Weights) * b.traits.Count
}

// The likelihood must be R's to the last digits. A posterior under weak priors is only near
// the maximum, and further for a scale, which the maximum underestimates.
func TestAgreesWithFitsInR(t *testing.T) {
	const coefficientGap, scaleGap, widthGap = 0.25, 0.6, 0.15 // in standard errors
	dir := t.TempDir()
	if out, err := exec.Command("Rscript", "testdata/outside-data.R", dir).CombinedOutput(); err != nil {
		testkit.Missing(t, fmt.Sprintf("this test needs R with the packages survival, MASS, glmmTMB and metadat: %v: %s", err, out))
	}
	text, err := os.ReadFile("testdata/outside.json")
	require.NoError(t, err)
	var fits []outsideFit
	require.NoError(t, json.Unmarshal(text, &fits))
	require.Len(t, fits, 15)
	for _, f := range fits {
		t.Run(fmt.Sprint(f.Data, " ", f.Family, " ", f.Link), func(t *testing.T) {
			data, err := ReadFile(filepath.Join(dir, f.Data+".csv"))
			require.NoError(t, err)
			settings := Settings{Family: f.Family, Link: f.Link}
			if f.LogLikelihood != 0 {
				b, err := request{Settings: settings, data: data, formula: f.Formula}.posterior()
				require.NoError(t, err)
				assert.InDelta(t, f.LogLikelihood, f.logLikelihood(b), 1e-5)
			}
			m, err := New(data, f.Formula, settings)
			require.NoError(t, err)
			assert.Empty(t, m.Warnings())
			res, err := umcmc.Estimate(context.Background(), m, umcmc.Options{Seed: 1, Precision: 0.03})
			require.NoError(t, err)
			require.Len(t, res.Estimates, len(f.Estimates))
			for i, want := range f.Estimates {
				got := res.Estimates[i]
				require.Equal(t, want.Name, got.Name)
				if f.Posterior {
					testkit.Within(t, got.Name, want.Value, got.Mean, got.SE)
					continue
				}
				if f.Family != Ordered && i >= m.layout.Aux {
					assert.InDelta(t, want.Value, got.Mean, scaleGap*want.SE+4*got.SE, got.Name)
					continue
				}
				assert.InDelta(t, want.Value, got.Mean, coefficientGap*want.SE+4*got.SE, got.Name)
				assert.InEpsilon(t, want.SE, got.SD, widthGap, got.Name)
			}
		})
	}
}
