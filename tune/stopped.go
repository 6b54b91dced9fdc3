package tune

import (
	"context"
	"fmt"
	"strings"
	"time"
)

// slowEvaluation is the time of one evaluation from which the density itself is worth speeding up.
const slowEvaluation = 10 * time.Millisecond

// learnt is what the pilot can say of the target if it is stopped. Zeros are not known yet.
type learnt struct {
	regions  int
	foreseen float64 // the run's evaluations, with the best kernel so far
}

// runAndTell is run, and tells Notice how far it got if ctx ends first. The clock has no other use here.
func (st *study) runAndTell(ctx context.Context) (*Plan, error) {
	if st.settings.Notice == nil {
		return st.run(ctx)
	}
	var starts []time.Time
	st.Progress = func(stage string, evaluations int64) {
		if len(starts) < len(st.Stages()) {
			starts = append(starts, time.Now())
		}
		if st.settings.Progress != nil {
			st.settings.Progress(stage, evaluations)
		}
	}
	plan, err := st.run(ctx)
	if err != nil && ctx.Err() != nil {
		st.settings.Notice(st.account(append(starts, time.Now())))
	}
	return plan, err
}

// account says where the time went, what was learnt and what may help. Stage i ran from times[i] to times[i+1].
func (st *study) account(times []time.Time) string {
	var spent []string
	var pace time.Duration // of the last stage
	stages := st.Stages()
	for i, stage := range stages {
		took := times[i+1].Sub(times[i])
		spent = append(spent, fmt.Sprintf("%s %v (%d evaluations)", stage.Name, rounded(took), stage.Evaluations))
		pace = took / time.Duration(max(stage.Evaluations, 1))
	}
	last := stages[len(stages)-1].Name
	return fmt.Sprintf("The pilot was stopped in its stage %s, after %v.\nTime: %s.\nLearnt: %s\nWhat may help: %s",
		last, rounded(times[len(stages)].Sub(times[0])), strings.Join(spent, ", "), st.findings(), st.remedy(pace))
}

func (st *study) findings() string {
	var sentences []string
	switch st.regions {
	case 0:
		sentences = append(sentences, fmt.Sprintf("Nothing yet: it was still looking for the mass, in %d dimensions.", st.Dim()))
	case 1:
		sentences = append(sentences, fmt.Sprintf("It found one mode, in %d dimensions.", st.Dim()))
	default:
		sentences = append(sentences, fmt.Sprintf("It found %d separate modes, in %d dimensions.", st.regions, st.Dim()))
	}
	if st.foreseen > 0 {
		sentences = append(sentences, fmt.Sprintf("With the best kernel so far, a precision of %g would take about %.1g evaluations.", st.Precision, st.foreseen))
	}
	for _, w := range st.warnings {
		sentences = append(sentences, w.Message)
	}
	return strings.Join(sentences, " ")
}

// remedy suits the last stage, in which an evaluation took pace.
func (st *study) remedy(pace time.Duration) string {
	var sentences []string
	if pace >= slowEvaluation {
		sentences = append(sentences, fmt.Sprintf("The density is slow, at one evaluation in %v. Vectorize it, or limit the steps of any solver in it.", rounded(pace)))
	}
	switch {
	case st.cause != "":
		sentences = append(sentences, st.cause)
	case st.regions == 0:
		sentences = append(sentences, "Give initial values, and priors that rule out absurd parameters.")
	default:
		sentences = append(sentences, "A coarser precision shortens the pilot too. Tighter priors, or parameters that depend less on each other, make the posterior easier to learn.")
	}
	return strings.Join(sentences, " ")
}

// rounded keeps two or three digits.
func rounded(d time.Duration) time.Duration {
	unit := time.Microsecond
	for unit < time.Second && 100*unit < d {
		unit *= 10
	}
	return d.Round(unit)
}
