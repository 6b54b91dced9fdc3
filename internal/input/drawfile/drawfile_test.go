package drawfile

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// read reads files with the given texts.
func read(t *testing.T, texts ...string) (*Set, error) {
	var paths []string
	for i, text := range texts {
		paths = append(paths, filepath.Join(t.TempDir(), fmt.Sprintf("%d.csv", i+1)))
		require.NoError(t, os.WriteFile(paths[i], []byte(text), 0o666))
	}
	return Read(paths...)
}

// cmdStan has 5 iterations of warm-up and 5 of sampling, thinned by 2.
const cmdStan = `# stan_version_major = 2
# method = sample (Default)
#   sample
#     num_samples = 5
#     num_warmup = 5
#     save_warmup = true
#     thin = 2
#     algorithm = hmc (Default)
#             max_depth = 12
#         metric = diag_e (Default)
#         metric_file =  (Default)
#         stepsize = 1 (Default)
#         stepsize_jitter = 0 (Default)
lp__,accept_stat__,n_leapfrog__,Sigma.1.2,draw
-1,1,100,90,9
-1,1,100,91,9
-1,1,100,92,9
# Adaptation terminated
# Step size = 0.25
# Diagonal elements of inverse mass matrix:
# 0.5, 2e-05
-1,1,3,1.5,7
-1,1,7,-inf,5
-1,1,3,2e-07,6
# 
#  Elapsed Time: 0.1 seconds (Warm-up)
`

func TestCmdStan(t *testing.T) {
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(cmdStan)
	require.NoError(t, err)
	for name, text := range map[string]string{
		"plain":       cmdStan,
		"Windows":     "\ufeff" + strings.ReplaceAll(cmdStan, "\n", "\r\n"),
		"titled":      "Run 3\n" + cmdStan,
		"UTF-16":      wide,
		"spreadsheet": strings.Replace(cmdStan, "# Step size = 0.25", `"# Step size = 0.25",,,,`, 1),
	} {
		s, err := read(t, text)
		require.NoError(t, err, name)
		assert.Equal(t, []string{"Sigma.1.2", "draw"}, s.Names, name)
		assert.Equal(t, []float64{1.5, 7, math.Inf(-1), 5, 2e-7, 6}, s.Values.RawMatrix().Data, name)
		assert.Equal(t, []Sampler{{NUTS: true, MaxDepth: 12, StepSize: 0.25, Metric: [][]float64{{0.5, 2e-5}}, Gradients: 26}}, s.Samplers, name)
	}
}

func TestWarmupWithoutAMark(t *testing.T) {
	start, end := strings.Index(cmdStan, "# Adaptation"), strings.Index(cmdStan, "-1,1,3,1.5")
	s, err := read(t, cmdStan[:start]+cmdStan[end:])
	require.NoError(t, err)
	assert.Equal(t, []float64{7, 5, 6}, mat.Col(nil, 1, s.Values))
	assert.Nil(t, s.Samplers)
}

func TestTheMeanOfAnApproximationIsNoDraw(t *testing.T) {
	s, err := read(t, "# stan_version_major = 2\n# method = variational\nlp__,log_p__,mu\n# eta = 1\n0,0,9\n0,-1,1\n0,-1,2\n")
	require.NoError(t, err)
	assert.Equal(t, []float64{1, 2}, s.Values.RawMatrix().Data)
}

func TestRstan(t *testing.T) {
	s, err := Read("testdata/rstan_1.csv", "testdata/rstan_2.csv")
	require.NoError(t, err)
	rows, _ := s.Values.Dims()
	assert.Equal(t, []int{2, 300}, []int{s.Chains, rows})
	assert.Equal(t, []string{"mu.1.1", "mu.1.2", "sigma", "draw"}, s.Names)
	require.Len(t, s.Samplers, 2)
	assert.Equal(t, [][]float64{{0.971313, 0.853389, 0.45562}}, s.Samplers[0].Metric)
	assert.Equal(t, 10, s.Samplers[0].MaxDepth)

	s, err = Read("testdata/rstan_dense.csv")
	require.NoError(t, err)
	require.Len(t, s.Samplers[0].Metric, 3)
	assert.Equal(t, []float64{-0.042919, 0.0476769, 0.291439}, s.Samplers[0].Metric[2])
}

// Rows longer than a table's first look at the file come after hundreds of comments.
func TestAWideFileWithADenseMetric(t *testing.T) {
	const width = 9000
	var text strings.Builder
	text.WriteString("lp__")
	for j := range width {
		fmt.Fprintf(&text, ",x.%d", j+1)
	}
	text.WriteString("\n" + strings.Repeat("# 1, 0\n", 400))
	for i := range 3 {
		text.WriteString("0" + strings.Repeat(fmt.Sprintf(",%d.1234567890123456", i), width) + "\n")
	}
	s, err := read(t, text.String())
	require.NoError(t, err)
	assert.Len(t, s.Names, width)
	assert.InDelta(t, 2.1234567890123456, s.Values.At(2, width-1), 0)
}

func TestTables(t *testing.T) {
	for name, texts := range map[string][]string{
		"ours":           {".chain,.iteration,.draw,a,b\n1,1,1,1,5\n1,2,2,2,6\n2,1,3,3,7\n2,2,4,4,8.5\n"},
		"posterior":      {"\"\",\"a\",\"b\",\".chain\",\".iteration\",\".draw\"\n\"1\",1,5,1,1,1\n\"2\",2,6,1,2,2\n\"3\",3,7,2,1,3\n\"4\",4,8.5,2,2,4"},
		"out of order":   {"chain,draw,a,b\n0,1,2,6\n1,0,3,7\n0,0,1,5\n1,1,4,8.5\n"},
		"an array":       {"\"\",\"chain.1.a\",\"chain.2.a\",\"chain.1.b\",\"chain.2.b\"\n\"1\",1,3,5,7\n\"2\",2,4,6,8.5\n"},
		"posterior's":    {"X1.a,X2.a,X1.b,X2.b\n1,3,5,7\n2,4,6,8.5\n"},
		"a file a chain": {"a,b\n1,5\n2,6\n", "b;a\n7;3\n8,5;4\n"},
		"NumPy":          {"# a,b\n1e0,5\n2,6\n", "# a,b\n3,7\n4,8.5\n"},
	} {
		s, err := read(t, texts...)
		require.NoError(t, err, name)
		assert.Equal(t, &Set{Names: []string{"a", "b"}, Chains: 2, Values: mat.NewDense(4, 2, []float64{1, 5, 2, 6, 3, 7, 4, 8.5})}, s, name)
	}
}

func TestBadFiles(t *testing.T) {
	upTo := func(mark string) string { return strings.Split(cmdStan, mark)[0] }
	for _, c := range []struct {
		want  string
		texts []string
	}{
		{"cut off: it has 2 of the 3 draws", []string{upTo("-1,1,3,2e-07")}},
		{"cut off: it has 0 of the 3 draws", []string{upTo("-1,1,100,92")}},
		{"cut off in the middle of line 24", []string{upTo("\n# \n")}},
		{"cut off in the middle of line 4", []string{"a,b,c\n1,2,3\n4,5,6\n7,8"}},
		{"cut off in the middle of line 4", []string{"a,b,c\n1,2,3\n4,5,6\n7,8,"}},
		{"cut off in the middle of line 4", []string{"a,b,c\n1,2,3\n4,5,6\n7,8,9e-"}},
		{"chain 2 of", []string{".chain,a\n1,1\n1,2\n2,3\n"}},
		{"the shorter may be cut off", []string{"a\n1\n2\n", "a\n3\n"}},
		{"several chains", []string{cmdStan + cmdStan}},
		{"the same draws", []string{cmdStan, cmdStan}},
		{`1.csv has the column "b"`, []string{"a,b\n1,2\n", "a\n3\n"}},
		{`2.csv has the column "b"`, []string{"a\n3\n", "a,b\n1,2\n"}},
		{`two columns are named "a"`, []string{"a,a\n1,2\n"}},
		{"weights", []string{"a,.log_weight\n1,2\n"}},
		{`line 4, column "a": "oops"`, []string{"# note\na,b\n1,2\noops,3\n4,5\n"}},
		{"no column holds a quantity", []string{"lp__,.chain\n1,1\n"}},
		{"gzip", []string{"\x1f\x8b\x08\x00"}},
		{"empty", []string{""}},
	} {
		_, err := read(t, c.texts...)
		require.ErrorIs(t, err, invalid.Err, c.want)
		assert.ErrorContains(t, err, c.want)
	}
}
