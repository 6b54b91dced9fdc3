package tune

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/internal/invalid"
	"github.com/umcmc/umcmc/internal/vec"
	"github.com/umcmc/umcmc/kernel"
)

// mixture is a mixture of t distributions on the modes, as an independence proposal.
type mixture struct {
	frames           []frame
	weights, spreads []float64
	shares           []float64 // the weights, evened out in case they are wrong
	offsets          []float64 // log share − log det L
	dof              float64
	scratch          sync.Pool
}

func newMixture(modes []Mode, dim int) (*mixture, error) {
	if len(modes) == 0 {
		return nil, invalid.Errorf("the plan has no modes")
	}
	// Tails that are heavy at one dimension would miss the mass at many.
	m := &mixture{dof: 4 + float64(dim)}
	m.scratch.New = func() any { return new(make([]float64, 2*dim+len(modes))) }
	for _, mode := range modes {
		f, err := mode.compile()
		if err != nil {
			return nil, err
		}
		if f.dim() != dim || !(mode.Weight >= 0) {
			return nil, invalid.Errorf("a mode of the plan has dimension %d and weight %v", f.dim(), mode.Weight)
		}
		share := mode.Weight + 1/float64(len(modes))
		m.frames, m.weights, m.spreads = append(m.frames, f), append(m.weights, mode.Weight), append(m.spreads, mode.Spread)
		m.shares, m.offsets = append(m.shares, share), append(m.offsets, math.Log(share)-f.scale.LogDet())
	}
	return m, nil
}

// pick draws an index in proportion to the weights.
func pick(weights []float64, rng *rand.Rand) int {
	u := rng.Float64() * floats.Sum(weights)
	for i, w := range weights {
		if u -= w; u < 0 {
			return i
		}
	}
	return 0
}

// weigh returns the log density at x, and the mode that gives most of it.
func (m *mixture) weigh(x []float64) (logProb float64, nearest int) {
	scratch := m.scratch.Get().(*[]float64)
	defer m.scratch.Put(scratch)
	d := len(x)
	offset, u, terms := (*scratch)[:d], (*scratch)[d:2*d], (*scratch)[2*d:]
	for i, f := range m.frames {
		vec.Diff(offset, x, f.Center)
		f.scale.Solve(u, offset)
		terms[i] = m.offsets[i] - (m.dof+float64(d))/2*math.Log1p(vec.Dot(u, u)/m.dof)
	}
	return floats.LogSumExp(terms), floats.MaxIdx(terms)
}

func (m *mixture) LogProb(x []float64) float64 {
	logProb, _ := m.weigh(x)
	return logProb
}

func (m *mixture) Rand(dst []float64, rng *rand.Rand) error {
	scratch := m.scratch.Get().(*[]float64)
	defer m.scratch.Put(scratch)
	u := (*scratch)[:len(dst)]
	vec.Normals(u, rng)
	floats.Scale(math.Sqrt(m.dof/distuv.ChiSquared{K: m.dof, Src: rng}.Rand()), u)
	m.frames[pick(m.shares, rng)].point(dst, u)
	return nil
}

// canJump reports whether jumps get the chains out of every lighter mode.
func (p *pilot) canJump(ctx context.Context, plan *Plan, warms []warm) (bool, error) {
	const tries, needed = 400, 8
	space, modes, err := plan.open(p.target)
	if err != nil {
		return false, err
	}
	jump, err := kernel.NewIndependence(space, modes)
	if err != nil {
		return false, err
	}
	escapes, err := each(ctx, p, "pilot jump", len(warms), func(ctx context.Context, i int, rng *rand.Rand) (int, int64, error) {
		count := 0
		for try := range tries {
			x := warms[i].windows[try%chains].end
			point, err := space.At(x)
			if err == nil {
				err = advance(ctx, jump, point, 1, rng)
			}
			if err != nil {
				return 0, 0, err
			}
			_, from := modes.weigh(x)
			if _, to := modes.weigh(point.X()); to != from {
				count++
			}
		}
		return count, 2 * tries, nil
	})
	// Chains rightly stay in a mode that holds nearly all the mass, so one may fail.
	failures := 0
	for _, count := range escapes {
		if count < needed {
			failures++
		}
	}
	return failures <= 1, err
}

func (p *pilot) warnModes(what string) {
	p.warn(diagnostics.CodeMultimodal, fmt.Sprintf("%s The estimates may miss part of the posterior, "+
		"and their standard errors do not show it. Constrain the model to one mode, or use parallel tempering.", what))
}
