package pilot

import (
	"sync"
	"time"
)

const (
	// stageShare is about what one more round or one more trial can be expected to save.
	stageShare = 0.1

	// reportEvery is the least time between two reports of progress within a stage.
	reportEvery = 100 * time.Millisecond
)

// Budget counts the evaluations of all stages. A stage does what a sound plan needs whatever
// that costs. It does more only while it stays a small share of the run that it foresees, since
// a better plan can save no more than that run.
type Budget struct {
	// Progress, if set, is told the stage and the evaluations so far, never concurrently.
	Progress func(stage string, evaluations int64)

	mu       sync.Mutex
	stages   []Stage
	total    int64
	reported time.Time
}

// Stage is what one stage spent.
type Stage struct {
	Name        string
	Evaluations int64
}

// Begin starts a stage.
func (b *Budget) Begin(name string) {
	b.stages, b.reported = append(b.stages, Stage{Name: name}), time.Time{}
	b.Spend(0)
}

// Spend counts evaluations. It is safe for concurrent use.
func (b *Budget) Spend(evaluations int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.total += evaluations; len(b.stages) == 0 {
		return
	}
	stage := &b.stages[len(b.stages)-1]
	if stage.Evaluations += evaluations; b.Progress != nil && time.Since(b.reported) >= reportEvery {
		b.reported = time.Now()
		b.Progress(stage.Name, b.total)
	}
}

// Spent returns the evaluations so far. Between batches it does not depend on the workers.
func (b *Budget) Spent() int64 { return b.total }

// Stages returns what each stage has spent.
func (b *Budget) Stages() []Stage { return b.stages }

// Affords reports whether, with so many more evaluations, the present stage stays within its
// share of a run of the foreseen cost.
func (b *Budget) Affords(more, foreseen float64) bool {
	return float64(b.stages[len(b.stages)-1].Evaluations)+more <= stageShare*foreseen
}
