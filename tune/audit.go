package tune

import (
	"context"
	"math"

	"github.com/umcmc/umcmc/internal/pilot/audit"
	"github.com/umcmc/umcmc/internal/pilot/choose"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/kernel"
)

// audited is what the audit leaves for the later stages.
type audited struct {
	// doubts are about the whole target, and ofHeaviest about its heaviest region alone.
	doubts, ofHeaviest []audit.Doubt

	// jumpsPerDraw is about how many jumps an effective draw of the regions takes.
	jumpsPerDraw float64
}

// auditAll audits each region, and gives it the tracks that it needs.
func (st *study) auditAll(ctx context.Context, l landscape) error {
	views, err := st.views(regionsOf(l.regions))
	if err != nil {
		return err
	}
	var verdicts []audit.Verdict
	for i, view := range views {
		s := &l.regions[i]
		region := audit.Region{View: view, Draws: s.Draws, Foreseen: s.Foreseen * s.Weight, Noisy: st.noise > 0, Stein: s.Stein && st.Smooth}
		v, err := audit.Examine(ctx, st.Study, region, st.quantities())
		if err != nil {
			return err
		}
		s.Tracks, s.Stein = v.Tracks, v.Stein
		verdicts = append(verdicts, v)
	}
	for _, p := range l.plateaus {
		verdicts = append(verdicts, audit.Verdict{Values: st.quantities().At(p.Draws)})
	}
	var weights []float64
	for _, s := range l.all() {
		weights = append(weights, s.Weight)
	}
	st.doubts = audit.Combine(verdicts, weights, st.Precision)
	st.ofHeaviest = verdicts[0].Doubts
	return nil
}

// everywhere is a flat density. It lets the test function see a point without the cost of the real one.
type everywhere struct{ dim int }

func (e everywhere) Dim() int                { return e.dim }
func (everywhere) LogProb([]float64) float64 { return 0 }

// quantities returns the test function as the audit calls it.
func (st *study) quantities() audit.Quantities {
	test, chart := st.settings.Test, st.density.Chart
	evaluate := func(dst, x []float64) error {
		if chart != nil {
			charted := x
			x = make([]float64, len(x))
			chart.Forward(x, charted)
		}
		space, err := kernel.NewSpace(everywhere{len(x)}, kernel.SpaceSettings{})
		if err != nil {
			return err
		}
		point, err := space.At(x)
		if err == nil {
			test.Eval(dst, point)
		}
		return err
	}
	return audit.Quantities{Count: len(test.Names), Eval: func(dst, x []float64) {
		// No chain may ever come here, so a function that fails or panics has done no wrong.
		if err := replica.Guard(func() error { return evaluate(dst, x) }); err != nil {
			for c := range dst {
				dst[c] = math.NaN()
			}
		}
	}}
}

// farLinger returns the steps between effective draws of the parts that only jumps and slides reach.
func (st *study) farLinger(t *choose.Trial) float64 {
	linger := st.jumpsPerDraw / t.JumpShare()
	for _, region := range t.Regions {
		linger = max(linger, t.SlideTime(st.Dim(), len(region.Tracks)))
	}
	return linger
}
