package arith

import (
	"slices"
	"strings"
)

// These must match the constants of the same names in package vec.
const (
	PanelRows = 32
	StripRows = 16
)

// Kernel is a function that every vector path has.
type Kernel struct{ Name, Signature string }

// A likelihood kernel stores up to three sums of its Link, and that of the residuals
// as the fourth. A panel has stride columns, of which the first p are used, and end
// is the number of rows in bytes. Residuals are stored at their position in bytes
// masked by wrap, so that a short ring serves if nobody wants them. Partial is
// scratch memory of eight numbers for each column.
const (
	likelihood = "sums *[4]float64, x, y, offset, beta *float64, p, stride, end int, shift, size float64"
	gradient   = likelihood + ", grad, partial, resid *float64, wrap int"
)

// Kernels lists them all. Every argument takes eight bytes.
var Kernels = []Kernel{
	{"dot", "(x, y *float64, n int) float64"},
	{"squaredDistance", "(x, y *float64, n int) float64"},
	{"diff", "(dst, x, y *float64, n int) float64"},
	{"quadratic", "(c, w, x *float64, n int) float64"},
	{"quadraticGrad", "(grad, c, w, x *float64, n int) float64"},
	{"addScaled", "(dst, x, y *float64, a float64, n int)"},
	{"mul", "(dst, x, y *float64, n int)"},
	{"exp", "(dst, x *float64, n int)"},
	{"log", "(dst, x *float64, n int)"},
	{"normals", "(dst *float64, n int, start, key uint64)"},
	{"quartetProducts", "(products *[8]float64, z, x, y, u, v *float64, n int)"},
	{"quartetMove", "(xp, yp, x, y, u, v *float64, size, ax, ux, ay, vy float64, n int)"},
	// Each strip is four ints: its first row, its rows, its first column and its columns.
	{"band", "(dst, x, a *float64, strips *[4]int, n int)"},
	// Each sum is taken in the same order as in a likelihood kernel, and so has the same bits.
	{"forwardPair", "(etaA, etaB, x, offset, betaA, betaB *float64, stride, end int, shiftA, shiftB float64)"},
	{"logistic", "(" + likelihood + ")"},
	{"logisticGrad", "(" + gradient + ")"},
	{"poisson", "(" + likelihood + ")"},
	{"poissonGrad", "(" + gradient + ")"},
	{"negBinomial", "(" + likelihood + ")"},
	{"negBinomialGrad", "(" + gradient + ")"},
}

// Find returns the kernel of that name.
func Find(name string) Kernel {
	return Kernels[slices.IndexFunc(Kernels, func(k Kernel) bool { return k.Name == name })]
}

// Params returns the names of the arguments of a type, or of all for "".
func (k Kernel) Params(ofType string) []string {
	list, _, _ := strings.Cut(k.Signature[1:], ")")
	var names, pending []string
	for param := range strings.SplitSeq(list, ", ") {
		name, itsType, typed := strings.Cut(param, " ")
		if pending = append(pending, name); typed {
			if ofType == "" || ofType == itsType {
				names = append(names, pending...)
			}
			pending = nil
		}
	}
	return names
}

// Returns reports whether the kernel returns a number.
func (k Kernel) Returns() bool { return !strings.HasSuffix(k.Signature, ")") }

// ArgBytes is the size of the arguments and the result.
func (k Kernel) ArgBytes() int {
	if k.Returns() {
		return 8*len(k.Params("")) + 8
	}
	return 8 * len(k.Params(""))
}
