package family

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/glm/internal/link"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// Student is Student's t with the location eta, the scale sigma and nu > 1 degrees of freedom.
var Student = Form{Names: []string{"student", "student_t", "student-t"}, Links: []link.Link{link.Identity}, load: loadStudent}

// student has the coordinates log sigma and log((nu - minNu) / nuUnit).
type student struct{ located }

const (
	// If nu could be near zero, a few equal responses would make the density
	// infinite at sigma = 0. Above one it takes half of the rows.
	minNu  = 1
	nuUnit = 8
)

func loadStudent(d Data) (Response, error) {
	g, err := newLocated(d, d.Response.Values, 0)
	if err != nil {
		return nil, err
	}
	ties := map[float64]float64{}
	for i, y := range g.y {
		if d.Intercept || y == 0 {
			ties[y] += g.weights[i]
		}
	}
	if most := slices.Max(append(slices.Collect(maps.Values(ties)), 0)); 2*most > g.t.Count+float64(len(d.Names)+1) {
		return nil, invalid.Errorf("the response %s is the same in %.10g of %.10g rows, so the student family would take the others for outliers and sigma would be zero: use another family", d.Response.Name, most, g.t.Count)
	}
	g.withSigma()
	g.t.Robust = true
	return student{g}, nil
}

func (r student) Parameters() []prior.Parameter {
	return append(r.located.Parameters(), prior.Parameter{Name: "nu", Shift: minNu, Unit: nuUnit, Positive: true, Prior: prior.New(prior.Gamma, 2, 0.1)})
}

func (r student) Working(i int, eta float64, aux []float64) (weight, slope float64) {
	variance, nu, gap := math.Exp(2*aux[0]), minNu+nuUnit*math.Exp(aux[1]), r.y[i]-eta
	return (nu + 1) / (nu + 3) / variance, (nu + 1) * gap / (nu*variance + gap*gap)
}

func (r student) Sum(w *Scratch, dAux, aux []float64) float64 {
	nu := minNu + nuUnit*math.Exp(aux[1])
	precision := math.Exp(-2*aux[0]) / nu
	var misfit, logs float64
	for i, y := range r.y {
		gap := y - w.Eta[i]
		x := float64(gap * gap * precision) // not fused, so that 1 + x rounds one way
		inverse := r.weights[i] / (1 + x)
		w.a[i], w.Eta[i] = 1+x, (nu+1)*precision*gap*inverse
		misfit += x * inverse
		logs += (x - (1 + x - 1)) * inverse // what 1 + x rounded off
	}
	vec.Log(w.a, w.a)
	logs += vec.Dot(r.weights, w.a)
	n := r.t.Count
	height, slope := special.StudentHeight(nu)
	if dAux != nil {
		dAux[0] = (nu+1)*misfit - n
		dAux[1] = (nu - minNu) * (n*slope + ((nu+1)/nu*misfit-logs)/2)
	}
	return n*(height-aux[0]) - (nu+1)/2*logs
}

func (r student) Constant() float64 { return -r.t.Count * (special.LogRootTwoPi + math.Log(r.t.Unit)) }

func (r student) LogDensity(i int, eta float64, own []float64) float64 {
	return distuv.StudentsT{Mu: eta, Sigma: own[0], Nu: own[1]}.LogProb(r.values[i])
}

func (student) Draw(rng *rand.Rand, eta, _ float64, own []float64) float64 {
	return eta + own[0]*rng.NormFloat64()/math.Sqrt(2*drawGamma(rng, own[1]/2)/own[1])
}
