package estimator

import (
	"fmt"

	"github.com/umcmc/umcmc/kernel"
)

// Function is a vector-valued function of a chain's state.
type Function[S any] struct {
	// Names has one name for each component.
	Names []string

	// Eval writes the components into dst. It must be safe for concurrent use,
	// depend on the state alone, and not change it.
	Eval func(dst []float64, state S)
}

// Coordinates returns the identity on points of dimension dim, with components
// named x[0], x[1] and so on.
func Coordinates(dim int) Function[*kernel.Point] {
	names := make([]string, max(dim, 0))
	for i := range names {
		names[i] = fmt.Sprintf("x[%d]", i)
	}
	return Function[*kernel.Point]{
		Names: names,
		Eval: func(dst []float64, p *kernel.Point) {
			if len(p.X()) != dim {
				panic(fmt.Sprintf("estimator.Coordinates(%d) on a point of dimension %d", dim, len(p.X())))
			}
			copy(dst, p.X())
		},
	}
}
