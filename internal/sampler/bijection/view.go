package bijection

import "sync"

// Density is a target, and how chains are to evaluate it. Views that share one pass a
// point to each other without evaluating it again.
type Density struct {
	Target

	// Chart, if set, lies between a View's Map and the target.
	Chart Chart

	// WithGradient takes every value from LogProbGrad. An adaptive solver can give
	// another without the gradient, and a chain is exact only if it keeps to one.
	WithGradient bool
}

// View is a target seen through a Frame. Given one as its target, kernel.NewSpace takes
// these parts in place of a center and a scale.
type View struct {
	*Density
	Frame *Frame

	// Admits, if set, confines the local moves of kernels.
	Admits func(x []float64) bool

	// Maker is the recipe.Recipe that the View came from, if it is to be found again.
	Maker interface{ Dim() int }
}

// Holder is embedded in a kernel.Space, under an unexported alias.
type Holder struct{ view *View }

// Hold returns the Holder of v.
func Hold(v *View) Holder { return Holder{v} }

func (h *Holder) held() *View { return h.view }

// ViewOf returns the View of a *kernel.Space, or nil if it was made without one.
func ViewOf(space interface{ held() *View }) *View { return space.held() }

// Charted returns the target in the coordinates that a View's Frame gives.
func (d *Density) Charted() Target {
	if d.Chart != nil {
		return d.Chart
	}
	return d.Target
}

// Pullback returns the density of u, where x = f(u), with the whole Jacobian: it has the
// integral of target. It has a gradient if target has one.
func Pullback(target Target, f *Frame) Target {
	p := &pullback{target: target, frame: f, logScale: f.LogScale()}
	p.scratch.New = func() any { return new(make([]float64, 2*f.Dim()+f.Work())) }
	if g, ok := target.(GradientTarget); ok {
		return gradientPullback{p, g}
	}
	return p
}

type pullback struct {
	target   Target
	frame    *Frame
	logScale float64
	scratch  sync.Pool
}

func (p *pullback) Dim() int { return p.frame.Dim() }

func (p *pullback) LogProb(u []float64) float64 {
	scratch := p.scratch.Get().(*[]float64)
	defer p.scratch.Put(scratch)
	x, work := (*scratch)[:len(u)], (*scratch)[2*len(u):]
	return p.logScale + p.frame.Forward(x, u, work) + p.target.LogProb(x)
}

type gradientPullback struct {
	*pullback
	gradient GradientTarget
}

func (p gradientPullback) LogProbGrad(grad, u []float64) float64 {
	scratch := p.scratch.Get().(*[]float64)
	defer p.scratch.Put(scratch)
	d := len(u)
	x, gradX, work := (*scratch)[:d], (*scratch)[d:2*d], (*scratch)[2*d:]
	logProb := p.logScale + p.frame.Forward(x, u, work) + p.gradient.LogProbGrad(gradX, x)
	p.frame.Pull(grad, gradX, work)
	return logProb
}
