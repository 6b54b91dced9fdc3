package glm

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// Prior is the prior distribution of one parameter, on the scale of the data.
// On a positive parameter, a distribution over all numbers is cut off at zero.
// The zero Prior stands for the default. [New] checks the arguments.
type Prior struct {
	kind priorKind
	args [3]float64
}

type priorKind int

const (
	unset priorKind = iota
	normal
	studentT
	cauchy
	exponential
	gamma
	logNormal
	logistic
	lkj
)

type priorForm struct {
	name     string
	args     []string
	positive bool // has no mass below zero
}

var priorForms = []priorForm{
	unset:       {name: "default"},
	normal:      {"normal", []string{"mean", "sd"}, false},
	studentT:    {"student_t", []string{"df", "location", "scale"}, false},
	cauchy:      {"cauchy", []string{"location", "scale"}, false},
	exponential: {"exponential", []string{"rate"}, true},
	gamma:       {"gamma", []string{"shape", "rate"}, true},
	logNormal:   {"lognormal", []string{"meanlog", "sdlog"}, true},
	logistic:    {"logistic", []string{"location", "scale"}, false},
	lkj:         {"lkj", []string{"concentration"}, false},
}

func (f priorForm) String() string { return f.name + "(" + strings.Join(f.args, ", ") + ")" }

// Normal is the prior written normal(mean, sd).
func Normal(mean, sd float64) Prior { return Prior{normal, [3]float64{mean, sd}} }

// StudentT is the prior written student_t(df, location, scale).
func StudentT(df, location, scale float64) Prior {
	return Prior{studentT, [3]float64{df, location, scale}}
}

// Cauchy is the prior written cauchy(location, scale).
func Cauchy(location, scale float64) Prior { return Prior{cauchy, [3]float64{location, scale}} }

// Logistic is the prior written logistic(location, scale).
func Logistic(location, scale float64) Prior { return Prior{logistic, [3]float64{location, scale}} }

// Exponential is the prior written exponential(rate), for a positive parameter.
func Exponential(rate float64) Prior { return Prior{exponential, [3]float64{rate}} }

// Gamma is the prior written gamma(shape, rate), for a positive parameter.
func Gamma(shape, rate float64) Prior { return Prior{gamma, [3]float64{shape, rate}} }

// LogNormal is the prior written lognormal(meanlog, sdlog), for a positive parameter.
func LogNormal(meanLog, sdLog float64) Prior { return Prior{logNormal, [3]float64{meanLog, sdLog}} }

// LKJ is the prior written lkj(concentration), for the correlations of a group term.
// Their matrix has a density proportional to its determinant to the power concentration - 1.
func LKJ(concentration float64) Prior { return Prior{lkj, [3]float64{concentration}} }

// String returns the prior as it is written, such as "normal(0, 2.5)".
func (p Prior) String() string { return p.format(-1) }

func (p Prior) format(digits int) string {
	form := priorForms[p.kind]
	if p.kind == unset {
		return form.name
	}
	args := make([]string, len(form.args))
	for i := range args {
		args[i] = rounded(p.args[i], digits)
	}
	return priorForm{name: form.name, args: args}.String()
}

// rounded writes v to some significant digits, or to all for -1.
func rounded(v float64, digits int) string {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64)
	return strconv.FormatFloat(v, 'g', -1, 64)
}

// MarshalText returns the same text as String.
func (p Prior) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText reads a prior as it is written.
func (p *Prior) UnmarshalText(text []byte) error {
	whole := strings.ToLower(strings.TrimSpace(string(text)))
	if whole == priorForms[unset].name {
		*p = Prior{}
		return nil
	}
	name, rest, _ := strings.Cut(whole, "(")
	kind := slices.IndexFunc(priorForms, func(f priorForm) bool { return f.name == strings.TrimSpace(name) })
	if kind <= 0 {
		var forms []string
		for _, f := range priorForms[1:] {
			forms = append(forms, f.String())
		}
		return invalid.Errorf("unknown prior %q: choose from %s", text, strings.Join(forms, ", "))
	}
	rest, closed := strings.CutSuffix(rest, ")")
	fields, form := strings.Split(rest, ","), priorForms[kind]
	if !closed || len(fields) != len(form.args) {
		return invalid.Errorf("prior %q: write it as %s", text, form)
	}
	read := Prior{kind: priorKind(kind)}
	for i, field := range fields {
		var err error
		if read.args[i], err = strconv.ParseFloat(strings.TrimSpace(field), 64); err != nil {
			return invalid.Errorf("prior %q: its %s is not a number", text, form.args[i])
		}
	}
	if err := read.check(); err != nil {
		return err
	}
	*p = read
	return nil
}

func (p Prior) check() error {
	for i, name := range priorForms[p.kind].args {
		v := p.args[i]
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return invalid.Errorf("prior %s: its %s must be finite", p, name)
		}
		if located := name == "mean" || name == "location" || name == "meanlog"; !located && v <= 0 {
			return invalid.Errorf("prior %s: its %s must be positive", p, name)
		}
	}
	return nil
}

// logProb returns the log density at v, less a constant, and its derivative.
func (p Prior) logProb(v float64) (logp, slope float64) {
	a, b := p.args[0], p.args[1]
	switch p.kind {
	case normal:
		z := (v - a) / b
		return -z * z / 2, -z / b
	case studentT:
		z := (v - b) / p.args[2]
		return -(a + 1) / 2 * math.Log1p(z*z/a), -(a + 1) * z / (a + z*z) / p.args[2]
	case cauchy:
		return StudentT(1, a, b).logProb(v)
	case logistic:
		z := (v - a) / b
		return -math.Abs(z) - 2*math.Log1p(math.Exp(-math.Abs(z))), -math.Tanh(z/2) / b
	case exponential:
		return -a * v, -a
	case gamma:
		return (a-1)*math.Log(v) - b*v, (a-1)/v - b
	}
	logV := math.Log(v)
	z := (logV - a) / b
	return -z*z/2 - logV, -(z/b + 1) / v
}

// constant returns what logProb leaves out, for the prior cut off below at floor.
func (p Prior) constant(floor float64) float64 {
	a, b := p.args[0], p.args[1]
	switch p.kind {
	case normal:
		kept, _ := logNormalCDF((a - floor) / b)
		return -logSqrt2Pi - math.Log(b) - kept
	case studentT:
		height, _ := studentHeight(a)
		kept := distuv.StudentsT{Sigma: 1, Nu: a}.CDF((b - floor) / p.args[2])
		return height - logSqrt2Pi - math.Log(p.args[2]*kept)
	case cauchy:
		return StudentT(1, a, b).constant(floor)
	case logistic:
		return math.Log1p(math.Exp((floor-a)/b)) - math.Log(b)
	case exponential:
		return math.Log(a) + a*floor
	case gamma:
		return a*math.Log(b) - logGamma(a) - math.Log(mathext.GammaIncRegComp(a, b*floor))
	}
	kept, _ := logNormalCDF((a - math.Log(floor)) / b)
	return -logSqrt2Pi - math.Log(b) - kept
}
