// Package recipe builds the kernel that a plan names. The pilot tries its candidates
// through it too, so what it measures is what will run.
package recipe

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/sampler/track"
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

	// Tracks, in the whitened coordinates of Frame, lead to parts that local moves seldom reach.
	Tracks []track.Track
}

// Recipe is a kernel with its starts. With several regions, some steps are jumps: they
// are proposed from a [Mixture], wherever the chain is.
type Recipe struct {
	Density *bijection.Density
	Regions []Region

	// Plateaus are further parts of that mixture. No chain starts there, and they have no local moves of their own.
	Plateaus []Region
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
	local, err := r.local(spaces, mixture)
	if err != nil || !r.Jumps() {
		return local, spaces[0], err
	}
	jump, _, err := r.Jump(spaces[0])
	if err != nil {
		return nil, nil, err
	}
	if len(r.Regions) == 1 {
		return &reaching{local, []Kernel{jump}, r.JumpShare()}, spaces[0], nil
	}
	both, err := kernel.NewMixture[*kernel.Point]([]float64{1 - jumpShare, jumpShare}, local, jump)
	return both, spaces[0], err
}

// Jumps reports whether some steps are jumps.
func (r Recipe) Jumps() bool { return len(r.Regions)+len(r.Plateaus) > 1 }

// JumpShare returns the share of the steps that have a jump.
func (r Recipe) JumpShare() float64 {
	if len(r.Regions) == 1 {
		return r.FarShare(r.Dim())
	}
	return jumpShare
}

// Jump returns the kernel of the jumps, and the Mixture that proposes them.
func (r Recipe) Jump(space *kernel.Space) (Kernel, *Mixture, error) {
	mixture, err := NewMixture(slices.Concat(r.Regions, r.Plateaus), r.Density.Chart)
	if err != nil {
		return nil, nil, err
	}
	jump, err := kernel.NewIndependence(space, mixture)
	return jump, mixture, err
}

// local returns the kernel of all moves but the jumps between regions.
func (r Recipe) local(spaces []*kernel.Space, mixture *Mixture) (k Kernel, err error) {
	if r.Shared != nil {
		return r.shared(spaces[0])
	}
	moves := make([]Kernel, len(spaces))
	for i, space := range spaces {
		if k, err = r.On(space); err != nil {
			return nil, err
		}
		if moves[i], err = Slides(k, r.FarShare(r.Dim()), space, r.Regions[i].Tracks); err != nil {
			return nil, err
		}
	}
	if len(moves) == 1 {
		return moves[0], nil
	}
	return &regional{mixture, moves}, nil
}

// shared is local for moves in one frame. Slides keep to the frames that their tracks are in, and
// like the other moves are not confined.
func (r Recipe) shared(space *kernel.Space) (Kernel, error) {
	k, err := r.On(space)
	if err != nil {
		return nil, err
	}
	for _, region := range r.Regions {
		own, err := kernel.NewSpace(&bijection.View{Density: r.Density, Frame: region.Frame}, kernel.SpaceSettings{})
		if err != nil {
			return nil, err
		}
		if k, err = Slides(k, r.FarShare(r.Dim()), own, region.Tracks); err != nil {
			return nil, err
		}
	}
	return k, nil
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
