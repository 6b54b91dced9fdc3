package folder

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/internal/sampler/optional"
	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/tune"
)

// Identity is what a call must have in common with a folder to be the same run.
type Identity struct {
	Target kernel.Target
	Test   estimator.Function[*kernel.Point]
	Model  []string
	Seed   uint64
	Init   []float64
	Tuning tune.Overrides

	// Plan, if the call brings one, stands in for Init and Tuning.
	Plan *tune.Plan
}

// probe is what the target and the test function gave at one point. It tells apart
// targets that say nothing about themselves.
type probe struct {
	X       []float64 `json:"x"`
	LogProb float64   `json:"log_prob"`
	Test    []float64 `json:"test"`
}

// stamp adds to m what Differences compares, and where its pilot ran.
func (id Identity) stamp(m *Manifest) error {
	const probes = 4
	if id.Plan == nil {
		m.VectorPath = vec.Arithmetic()
	}
	return replica.Guard(func() error {
		m.Fingerprint, m.Init, m.Tuning = optional.Of(id.Target).Fingerprint(), id.Init, describeTuning(id.Tuning)
		job, err := m.Plan.Job(id.Target, id.Test, m.Seed)
		if err != nil {
			return err
		}
		for i := range probes {
			start, err := job.Kernel.Start(replica.Batch{Seed: m.Seed, Purpose: "probe"}.Stream(i))
			if err != nil {
				return err
			}
			// JSON has no NaN. If the test function gives one, a replica will say so.
			if at := id.probe(start.X()); math.Abs(at.LogProb+floats.Sum(at.Test)) <= math.MaxFloat64 {
				m.Probes = append(m.Probes, at)
			}
		}
		return nil
	})
}

func (id Identity) probe(x []float64) probe {
	at := probe{X: slices.Clone(x), LogProb: id.Target.LogProb(x), Test: make([]float64, len(id.Test.Names))}
	// Where the density is not positive, LogProb shows that.
	if space, err := kernel.NewSpace(id.Target, kernel.SpaceSettings{}); err == nil {
		if point, err := space.At(x); err == nil {
			id.Test.Eval(at.Test, point)
		}
	}
	return at
}

// Differences says how the folder's run differs from id, or returns nil.
func (f *Folder) Differences(id Identity) ([]string, error) {
	var d differences
	err := replica.Guard(func() error {
		d.compare("the seed", strconv.FormatUint(f.Seed, 10), strconv.FormatUint(id.Seed, 10))
		if id.Plan == nil {
			d.compare("Init", describeInit(f.Init), describeInit(id.Init))
			d.compareKeys("the tuning override ", f.Tuning, describeTuning(id.Tuning))
		} else if !sameJSON(f.Plan, id.Plan) {
			d = append(d, "the plan there is not the one given")
		}
		settings := len(d)
		if f.Fingerprint != optional.Of(id.Target).Fingerprint() {
			d = append(d, "the data or the model have another fingerprint")
		}
		d.compare("the dimension", strconv.Itoa(len(f.Plan.Frame.Center)), strconv.Itoa(id.Target.Dim()))
		d.compareNames(f.Plan.Design.Names, id.Test.Names)
		d.compareKeys("", byKey(f.Model), byKey(id.Model))
		if len(d) == settings {
			return id.compareProbes(&d, f)
		}
		return nil
	})
	return d, err
}

// compareProbes allows for rounding, which differs between vector paths and processors.
func (id Identity) compareProbes(d *differences, f *Folder) error {
	near := func(a, b, unit float64) bool { return math.Abs(a-b) <= 1e-6*unit+1e-10*math.Abs(a) }
	design := f.Plan.Design
	for _, there := range f.Probes {
		if len(there.X) != id.Target.Dim() || len(there.Test) != len(design.Names) || len(design.Spread) != len(design.Names) {
			return invalid.Errorf("the probes in %s do not fit its plan", f.run.Dir)
		}
		here := id.probe(there.X)
		if !near(there.LogProb, here.LogProb, 1) {
			*d = append(*d, fmt.Sprintf("the data or the model differ: the log density at %s is %v there and %v here",
				show.Point(there.X), there.LogProb, here.LogProb))
			return nil
		}
		for c, name := range design.Names {
			if !near(there.Test[c], here.Test[c], design.Spread[c]) {
				*d = append(*d, fmt.Sprintf("the quantity %q at %s is %v there and %v here", name, show.Point(there.X), there.Test[c], here.Test[c]))
				return nil
			}
		}
	}
	return nil
}

type differences []string

func (d *differences) compare(what, there, here string) {
	if there != here {
		*d = append(*d, fmt.Sprintf("%s is %s there and %s here", what, cmp.Or(there, "not set"), cmp.Or(here, "not set")))
	}
}

func (d *differences) compareKeys(prefix string, there, here map[string]string) {
	keys := slices.AppendSeq(slices.Collect(maps.Keys(there)), maps.Keys(here))
	slices.Sort(keys)
	for _, key := range slices.Compact(keys) {
		d.compare(prefix+key, there[key], here[key])
	}
}

func (d *differences) compareNames(there, here []string) {
	for i := range min(len(there), len(here)) {
		if there[i] != here[i] {
			d.compare(fmt.Sprintf("quantity %d", i), strconv.Quote(there[i]), strconv.Quote(here[i]))
			return
		}
	}
	d.compare("the number of quantities", strconv.Itoa(len(there)), strconv.Itoa(len(here)))
}

// byKey splits the lines of a target's description. They are quoted, since they may
// come from the data.
func byKey(lines []string) map[string]string {
	values := map[string]string{}
	for _, line := range lines {
		// Going through runes changes invalid UTF-8 as JSON does.
		key, value, _ := strings.Cut(string([]rune(line)), ": ")
		key = strconv.Quote(key)
		values[key] = strings.TrimSpace(values[key] + " " + strconv.Quote(value))
	}
	return values
}

func describeInit(init []float64) string {
	if len(init) == 0 {
		return ""
	}
	return fmt.Sprint(init)
}

// describeTuning returns the overrides that are set, by field name. Reflection keeps
// a field that is added later from being forgotten here.
func describeTuning(t tune.Overrides) map[string]string {
	if t.Kernel == tune.Auto {
		t.Kernel = ""
	}
	set := map[string]string{}
	for field, value := range reflect.ValueOf(t).Fields() {
		if value.IsZero() {
			continue
		}
		if m, ok := value.Interface().(mat.Matrix); ok {
			sum := sha256.Sum256(fmt.Append(nil, mat.DenseCopyOf(m).RawMatrix().Data))
			set[field.Name] = fmt.Sprintf("matrix %x", sum[:8])
		} else {
			set[field.Name] = fmt.Sprint(reflect.Indirect(value))
		}
	}
	return set
}

func sameJSON(a, b *tune.Plan) bool {
	x, errA := json.Marshal(a)
	y, errB := json.Marshal(b)
	return errA == nil && errB == nil && bytes.Equal(x, y)
}
