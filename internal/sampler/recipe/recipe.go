// Package recipe builds the kernel that a plan names. The pilot tries its candidates
// through it too, so what it measures is what will run.
package recipe

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
)

// Kernel is a kernel on real vectors.
type Kernel = kernel.Kernel[*kernel.Point]

// Mover names a kind of local move.
type Mover int

// The kinds of local move.
const (
	Walk Mover = iota
	Leapfrog
	Split
)

// The couplings of single steps.
const (
	Reflection  = "reflection"
	Synchronous = "synchronous"
	GCRefl      = "gcrefl"
)

// QuarterTurn is the length of the path along which a standard normal forgets its start.
const QuarterTurn = math.Pi / 2

// jumpShare is the share of steps that propose a jump between regions.
const jumpShare = 0.3

// Tuning is a local move in whitened coordinates.
type Tuning struct {
	Mover      Mover
	Step, Path float64
	Coupling   string
}

// Stride returns how many steps lie between draws worth keeping. A random walk, or a path
// shorter than the target is wide, has to diffuse across it.
func (t Tuning) Stride(dim int) int {
	if t.Mover == Walk {
		return dim + 1
	}
	if t.Path > t.Step/2 {
		return 1
	}
	return int(min(math.Ceil(2/(t.Step*t.Step)), float64(2*dim+2)))
}

// On returns the move on a space.
func (t Tuning) On(space *kernel.Space) (Kernel, error) {
	var proposal coupling.Proposal
	switch t.Coupling {
	case Reflection:
		proposal = coupling.MaximalReflection{}
	case Synchronous:
		proposal = coupling.Hybrid{Near: coupling.MaximalReflection{}, Far: coupling.Synchronous{}, Distance: 3}
	case GCRefl:
		proposal = coupling.TwoScale(coupling.GCRefl{})
	default:
		return nil, invalid.Errorf("the plan has the unknown coupling %q", t.Coupling)
	}
	switch t.Mover {
	case Split:
		return kernel.NewSplitHMC(space, kernel.SplitHMCSettings{StepSize: t.Step, PathLength: t.Path, Proposal: proposal})
	case Leapfrog:
		return kernel.NewHMC(space, kernel.HMCSettings{StepSize: t.Step, PathLength: t.Path, Proposal: proposal})
	}
	return kernel.NewRandomWalk(space, kernel.RandomWalkSettings{StepSize: t.Step, Proposal: proposal})
}

// Region is one part of the target.
type Region struct {
	Frame *bijection.Frame

	// Weight is a guess at its share of the mass.
	Weight float64

	// A chain starts from a normal draw in Frame, narrowed by the factor Spread, that is
	// drawn again unless its log density exceeds MinStart of at least one Region.
	Spread, MinStart float64
}

// Recipe is a kernel with its starts. With several regions, some steps are jumps: they
// are proposed from a [Mixture], wherever the chain is.
type Recipe struct {
	Density *bijection.Density
	Regions []Region
	Tuning

	// Shared, if set, is the frame of all local moves. Otherwise each is made in the frame
	// of the region where the chain is, and stays in that region.
	Shared *bijection.Frame
}

// Spaces returns the Space of each region, or the one that they share.
func (r Recipe) Spaces() ([]*kernel.Space, *Mixture, error) {
	mixture, err := NewMixture(r.Regions, r.Density.Chart)
	if err != nil {
		return nil, nil, err
	}
	floor := math.Inf(1)
	for _, region := range r.Regions {
		floor = min(floor, region.MinStart)
	}
	settings := kernel.SpaceSettings{MinStart: &floor, Start: func(dst []float64, rng *rand.Rand) {
		mixture.draw(dst, func(u []float64) *bijection.Frame {
			region := r.Regions[pick(r.Regions, 0, rng)]
			vec.Normals(u, rng)
			floats.Scale(region.Spread, u)
			return region.Frame
		})
	}}
	views := []*bijection.View{{Density: r.Density, Frame: r.Shared}}
	if r.Shared == nil {
		views = mixture.Views(r.Density)
	}
	spaces := make([]*kernel.Space, len(views))
	for i, view := range views {
		if spaces[i], err = kernel.NewSpace(view, settings); err != nil {
			return nil, nil, err
		}
	}
	return spaces, mixture, nil
}

// Space returns the Space of the first region, in which any kernel may go anywhere.
func (r Recipe) Space() (*kernel.Space, error) {
	whole := r
	if r.Shared == nil && len(r.Regions) > 0 {
		whole.Shared = r.Regions[0].Frame
	}
	spaces, _, err := whole.Spaces()
	if err != nil {
		return nil, err
	}
	bijection.ViewOf(spaces[0]).Maker = r
	return spaces[0], nil
}

// Of returns the Recipe of a Space that tune.Plan.Space has made.
func Of(space *kernel.Space) Recipe { return bijection.ViewOf(space).Maker.(Recipe) }

// Dim returns the dimension.
func (r Recipe) Dim() int { return r.Density.Dim() }

// Kernel returns the kernel, and the Space on which its chains start.
func (r Recipe) Kernel() (Kernel, *kernel.Space, error) {
	spaces, mixture, err := r.Spaces()
	if err != nil {
		return nil, nil, err
	}
	k := &regional{mixture: mixture, local: make([]Kernel, len(spaces))}
	for i, space := range spaces {
		if k.local[i], err = r.On(space); err != nil {
			return nil, nil, err
		}
	}
	local := k.local[0]
	if len(r.Regions) == 1 {
		return local, spaces[0], nil
	}
	if len(spaces) > 1 {
		local = k
	}
	jump, err := kernel.NewIndependence(spaces[0], mixture)
	if err != nil {
		return nil, nil, err
	}
	both, err := kernel.NewMixture[*kernel.Point]([]float64{1 - jumpShare, jumpShare}, local, jump)
	return both, spaces[0], err
}

// regional moves a chain by the kernel of its region. No such move leaves the region, so
// the choice, though it depends on the state, keeps the target invariant.
type regional struct {
	mixture *Mixture
	local   []Kernel
}

func (k *regional) Start(rng *rand.Rand) (*kernel.Point, error) { return k.local[0].Start(rng) }

func (k *regional) Step(x *kernel.Point, rng *rand.Rand) error {
	return k.local[k.mixture.Nearest(x.X())].Step(x, rng)
}

func (k *regional) CoupledStep(x, y *kernel.Point, rng *rand.Rand) (met bool, err error) {
	i, j := k.mixture.Nearest(x.X()), k.mixture.Nearest(y.X())
	if i == j {
		return k.local[i].CoupledStep(x, y, rng)
	}
	if err := k.local[i].Step(x, rng); err != nil {
		return false, err
	}
	return false, k.local[j].Step(y, rng)
}
