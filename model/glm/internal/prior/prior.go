// Package prior holds the prior distributions of a regression, and their joint density over
// its coordinates.
package prior

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// Prior is a distribution, on the scale of the data. The zero Prior stands for the default.
type Prior struct {
	Kind Kind
	Args [3]float64
}

// New returns a prior. Its arguments are not checked.
func New(kind Kind, args ...float64) Prior {
	p := Prior{Kind: kind}
	copy(p.Args[:], args)
	return p
}

// Kind is a family of priors.
type Kind int

// The kinds.
const (
	Unset Kind = iota
	Normal
	StudentT
	Cauchy
	Exponential
	Gamma
	LogNormal
	Logistic
	LKJ
	Beta
	Dirichlet
)

type form struct {
	name     string
	args     []string
	positive bool // has no mass below zero
}

var forms = []form{
	Unset:       {name: "default"},
	Normal:      {"normal", []string{"mean", "sd"}, false},
	StudentT:    {"student_t", []string{"df", "location", "scale"}, false},
	Cauchy:      {"cauchy", []string{"location", "scale"}, false},
	Exponential: {"exponential", []string{"rate"}, true},
	Gamma:       {"gamma", []string{"shape", "rate"}, true},
	LogNormal:   {"lognormal", []string{"meanlog", "sdlog"}, true},
	Logistic:    {"logistic", []string{"location", "scale"}, false},
	LKJ:         {"lkj", []string{"concentration"}, false},
	Beta:        {"beta", []string{"shape1", "shape2"}, false},
	Dirichlet:   {"dirichlet", []string{"concentration"}, false},
}

func (f form) String() string { return f.name + "(" + strings.Join(f.args, ", ") + ")" }

// String returns the prior as it is written, such as "normal(0, 2.5)".
func (p Prior) String() string { return p.Format(-1) }

// Format is String with some significant digits, or all for -1.
func (p Prior) Format(digits int) string {
	f := forms[p.Kind]
	if p.Kind == Unset {
		return f.name
	}
	args := make([]string, len(f.args))
	for i := range args {
		args[i] = Rounded(p.Args[i], digits)
	}
	return form{name: f.name, args: args}.String()
}

// Rounded writes v to some significant digits, or to all for -1.
func Rounded(v float64, digits int) string {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64)
	return strconv.FormatFloat(v, 'g', -1, 64)
}

// UnmarshalText reads a prior as it is written.
func (p *Prior) UnmarshalText(text []byte) error {
	whole := strings.ToLower(strings.TrimSpace(string(text)))
	if whole == forms[Unset].name {
		*p = Prior{}
		return nil
	}
	name, rest, _ := strings.Cut(whole, "(")
	kind := slices.IndexFunc(forms, func(f form) bool { return f.name == strings.TrimSpace(name) })
	if kind <= 0 {
		var known []string
		for _, f := range forms[1:] {
			known = append(known, f.String())
		}
		return invalid.Errorf("unknown prior %q: choose from %s", text, strings.Join(known, ", "))
	}
	rest, closed := strings.CutSuffix(rest, ")")
	fields, f := strings.Split(rest, ","), forms[kind]
	if !closed || len(fields) != len(f.args) {
		return invalid.Errorf("prior %q: write it as %s", text, f)
	}
	read := Prior{Kind: Kind(kind)}
	for i, field := range fields {
		var err error
		if read.Args[i], err = strconv.ParseFloat(strings.TrimSpace(field), 64); err != nil {
			return invalid.Errorf("prior %q: its %s is not a number", text, f.args[i])
		}
	}
	if err := read.check(); err != nil {
		return err
	}
	*p = read
	return nil
}

func (p Prior) check() error {
	for i, name := range forms[p.Kind].args {
		v := p.Args[i]
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return invalid.Errorf("prior %s: its %s must be finite", p, name)
		}
		if located := name == "mean" || name == "location" || name == "meanlog"; !located && v <= 0 {
			return invalid.Errorf("prior %s: its %s must be positive", p, name)
		}
	}
	return nil
}

// LogProb returns the log density at v, less a constant, and its derivative. It is not
// for Beta, Dirichlet or LKJ, whose densities are written in their coordinates.
func (p Prior) LogProb(v float64) (logp, slope float64) {
	a, b := p.Args[0], p.Args[1]
	switch p.Kind {
	case Normal:
		z := (v - a) / b
		return -z * z / 2, -z / b
	case StudentT:
		z := (v - b) / p.Args[2]
		return -(a + 1) / 2 * math.Log1p(z*z/a), -(a + 1) * z / (a + z*z) / p.Args[2]
	case Cauchy:
		return New(StudentT, 1, a, b).LogProb(v)
	case Logistic:
		z := (v - a) / b
		return -math.Abs(z) - 2*math.Log1p(math.Exp(-math.Abs(z))), -math.Tanh(z/2) / b
	case Exponential:
		return -a * v, -a
	case Gamma:
		return (a-1)*math.Log(v) - b*v, (a-1)/v - b
	}
	logV := math.Log(v)
	z := (logV - a) / b
	return -z*z/2 - logV, -(z/b + 1) / v
}

// Constant returns what LogProb leaves out, for the prior cut off below at floor.
// The share that is kept may be too small for a float64, so only its log is taken.
func (p Prior) Constant(floor float64) float64 {
	a, b := p.Args[0], p.Args[1]
	switch p.Kind {
	case Normal:
		kept, _ := special.LogNormalCDF((a - floor) / b)
		return -special.LogRootTwoPi - math.Log(b) - kept
	case StudentT:
		height, _ := special.StudentHeight(a)
		kept, _, _ := special.LogStudentCDF(a, (b-floor)/p.Args[2])
		return height - special.LogRootTwoPi - math.Log(p.Args[2]) - kept
	case Cauchy:
		return New(StudentT, 1, a, b).Constant(floor)
	case Logistic:
		return -math.Log(b) - special.LogLogistic((a-floor)/b)
	case Exponential:
		return math.Log(a) + a*floor
	case Gamma:
		kept, _, _ := special.LogGammaTail(a, math.Log(b*floor), true)
		return a*math.Log(b) - special.Lgamma(a) - kept
	}
	kept, _ := special.LogNormalCDF((a - math.Log(floor)) / b)
	return -special.LogRootTwoPi - math.Log(b) - kept
}

// AsNormal returns the normal with the prior's center and with its slope at v.
func (p Prior) AsNormal(v float64) (mean, precision float64) {
	if p.Kind == Dirichlet { // it is of the cutpoints, and weighs little beside the rows
		return New(Logistic, 0, 1).AsNormal(v)
	}
	mean, scale := p.Args[0], p.Args[1]
	if p.Kind == StudentT {
		mean, scale = p.Args[1], p.Args[2]
	}
	gap := max(math.Abs(v-mean), scale)
	_, slope := p.LogProb(mean + gap)
	return mean, -slope / gap
}
