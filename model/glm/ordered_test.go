package glm

import (
	"context"
	"fmt"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/sampler/optional"
	"github.com/umcmc/umcmc/internal/testkit"
)

const withUnusedLevel = `ordered(a, levels=c("never","rarely","sometimes","often","always")) ~ x`

// polr gives 2.91 ± 0.34, and the data were made with 3.
func TestManyLevelsDoNotShrinkASlope(t *testing.T) {
	mean, sd := estimate(t, fromCase(t, "ordered-shrinks", "score ~ x", Settings{Family: Ordered}))
	assert.InDelta(t, 2.91, mean["x"], 0.34/4)
	assert.InEpsilon(t, 0.34, sd["x"], 0.1)
}

// Without predictors, the levels' probabilities have a Dirichlet posterior, and the evidence is known too.
func TestLevelsWithoutRowsKeepTheirPlace(t *testing.T) {
	counts := []float64{0, 0, 4, 0, 9, 2, 0}
	const rows, concentration = 15, 1.0 / 7
	logEvidence := -special.Lgamma(rows + 1)
	for _, count := range counts {
		logEvidence += special.LogRising(concentration, count)
	}
	for _, l := range []Link{Logit, Probit, CLogLog} {
		m, err := fromText(t, "y,n 3,4 5,9 6,2", "ordered(y, levels = 1:7) | weights(n) ~ 1", Settings{Family: Ordered, Link: l, Predict: textData(t, "z 1")})
		require.NoError(t, err)
		require.Contains(t, m.Notes()[0], "1, 2, 4, 7")
		for seed := range uint64(3) {
			x := point(m.Dim(), seed)
			floats.Scale(2, x)
			checkGradient(t, m, x)
		}
		res, err := umcmc.Estimate(context.Background(), m, umcmc.Options{Seed: 1, Precision: 0.03, Evidence: true})
		require.NoError(t, err)
		for k, e := range res.Estimates[len(counts):] {
			testkit.Within(t, fmt.Sprint(l, " ", e.Name), (counts[k]+concentration)/(rows+1), e.Mean, e.SE)
		}
		testkit.Within(t, fmt.Sprint(l, " evidence"), logEvidence, res.LogEvidence.Mean, res.LogEvidence.SE)
	}
}

func TestAnUnusedLevelKeepsTheScoresOfTheOthers(t *testing.T) {
	settings := Settings{Family: Ordered, Predict: textData(t, "x 0")}
	declared, sd := estimate(t, fromCase(t, "unused-level", withUnusedLevel, settings))
	numbers, _ := estimate(t, fromCase(t, "unused-level", "k ~ x", settings))
	assert.InDelta(t, numbers["predict[1]"], declared["predict[1]"], 0.2*sd["predict[1]"])
}

func TestAFlatDirichletIsSortedLogisticDraws(t *testing.T) {
	v := variant{Ordered, Logit, "y"}
	s := v.simulate(40, 1)
	density := func(p Prior) float64 {
		m := s.model(t, "y ~ a", Settings{Family: Ordered, Priors: Priors{"cutpoints": p}})
		return m.LogProb(point(m.Dim(), 1)) + optional.Omitted(m)
	}
	assert.InDelta(t, density(Logistic(0, 1)), density(Dirichlet(1)), 1e-10)
}

// The folder has the earlier default prior, and lacks the unused level. Never make it anew.
func TestStoredRunKeepsItsPrior(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS("testdata/ordered-run")))
	stored, err := umcmc.Summary(context.Background(), dir)
	require.NoError(t, err)

	m := fromCase(t, "unused-level", withUnusedLevel, Settings{Family: Ordered})
	longer, err := umcmc.Estimate(context.Background(), m, umcmc.Options{Seed: 1, Replicas: 24, Dir: dir})
	require.NoError(t, err)
	assert.Equal(t, stored.Model, longer.Model)
	assert.Contains(t, longer.Model, "prior cutpoints: logistic(0, 1), with the predictors at their means")
	require.Len(t, longer.Estimates, 4)
	for i, e := range stored.Estimates {
		testkit.Within(t, e.Name, e.Mean, longer.Estimates[i].Mean, e.SE)
	}

	other := fromCase(t, "unused-level", withUnusedLevel, Settings{Family: Ordered, Priors: Priors{"cutpoints": Dirichlet(0.2)}})
	_, err = umcmc.Estimate(context.Background(), other, umcmc.Options{Seed: 1, Replicas: 24, Dir: dir})
	require.ErrorAs(t, err, new(*umcmc.MismatchError), "a prior that is asked for is never replaced")
}
