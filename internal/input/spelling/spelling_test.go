package spelling

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/validate/invalid"
)

func TestMatch(t *testing.T) {
	regression := []string{"(Intercept)", "x:z", "poly(x, 2)1", "sigma", "sd(g)", "g[LAC QUI]", "x|g[a]"}
	for name, c := range map[string]struct {
		ours, theirs []string
		want         []int // the column of each of ours, or −1
		unused       []string
	}{
		"Stan": {
			[]string{"Sigma[1,2]", "Sigma[2,1]", "b[12]", "z[1].real", "t.2[3]", "a"},
			[]string{"Sigma.2.1", "Sigma.1.2", "b.1.2", "z.1.real", "t:2.3", "A"},
			[]int{1, 0, -1, 3, 4, -1}, []string{"b.1.2", "A"},
		},
		"R": {
			[]string{"(Intercept)", "theta[1]", "1|2", "X[1]"}, []string{"X.Intercept.", "theta.1.", "X1.2", "X.1."}, []int{0, 1, 2, 3}, nil,
		},
		"ours": {
			[]string{"-1|1", "1|1", "2"}, []string{"1|1", "'-1|1", "'2"}, []int{1, 0, 2}, nil,
		},
		"two of ours alike": {
			[]string{"I(x^2)", "I(x*2)", "y"}, []string{"I.x.2.", "y"}, []int{-1, -1, 1}, []string{"I.x.2."},
		},
		"Python": {
			[]string{"a[1,1]", "a[1,2]", "g[0]", "g[1]"}, []string{"a[0, 0]", "a[0, 1]", "g[0]", "g[1]"}, []int{0, 1, 2, 3}, nil,
		},
		"rstanarm": {
			regression,
			[]string{"b[x g:a]", "b[(Intercept) g:LAC_QUI]", "Sigma[g:(Intercept),(Intercept)]", "sigma", "poly(x, 2)1", "x:z", "(Intercept)"},
			[]int{6, 5, 4, 3, 2, 1, 0}, nil,
		},
		"brms": {
			regression,
			[]string{"Intercept", "b_Intercept", "b_x:z", "b_polyx21", "sigma", "sd_g__Intercept", "r_g[LAC.QUI,Intercept]", "r_g[a,x]", "lprior"},
			[]int{1, 2, 3, 4, 5, 6, 7}, []string{"Intercept", "lprior"},
		},
		"rstanarm's Stan program": {
			regression,
			[]string{"gamma.1", "aux", "beta.1", "beta.2", "beta.3", "theta_L.1", "mean_PPD", "alpha.1"},
			[]int{7, 2, 3, 1, 5, -1, -1}, []string{"gamma.1", "beta.3", "mean_PPD"},
		},
		"another Stan program": {
			[]string{"x", "sigma"}, []string{"beta.1", "sigma"}, []int{-1, 1}, []string{"beta.1"},
		},
	} {
		sources, unused, err := Match(c.ours, c.theirs)
		require.NoError(t, err, name)
		var got []int
		for _, s := range sources {
			got = append(got, append(s.Columns, -1)[0])
		}
		assert.Equal(t, c.want, got, name)
		assert.Equal(t, c.unused, unused, name)
	}
}

func TestCovariancesBecomeSDsAndCorrelations(t *testing.T) {
	sources, unused, err := Match(
		[]string{"sd(a:b)", "sd(poly(x, 2)1|a:b)", "cor((Intercept),poly(x, 2)1|a:b)"},
		[]string{"Sigma[a:b:(Intercept),(Intercept)]", "Sigma[a:b:poly(x, 2)1,(Intercept)]", "Sigma[a:b:poly(x, 2)1,poly(x, 2)1]"})
	require.NoError(t, err)
	assert.Empty(t, unused)
	for i, want := range []float64{2, 3, -0.5} {
		assert.InDelta(t, want, sources[i].Value([]float64{4, -3, 9}), 1e-15)
	}
}

func TestNoMatch(t *testing.T) {
	_, _, err := Match([]string{"mu", "sd(g)"}, []string{"theta"})
	require.ErrorIs(t, err, invalid.Err)
	assert.ErrorContains(t, err, `the draws have "theta", and the model has "mu", "sd(g)"`)
}
