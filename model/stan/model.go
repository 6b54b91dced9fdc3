package stan

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/ebitengine/purego"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// C's bools, as arguments.
const no, yes uintptr = 0, 1

// Settings are the settings of a model. The zero value works.
type Settings struct {
	// Seed is for random functions in the transformed data block. Stan takes 32
	// bits, so the two halves are combined by exclusive or.
	Seed uint64
	// Propto drops constant terms from the density. That can speed up the
	// gradient, and slows down the density alone.
	Propto bool
	// Smooth declares that the density is positive and differentiable wherever
	// the declared constraints hold, which allows control variates.
	Smooth bool
	// Generated adds the generated quantities to what is reported by default. Those that
	// Quantities does not name have no say in the size of a run, and may be less precise.
	Generated bool
	// Quantities, if set, are reported in place of the default, in order. Each is a
	// variable of any block, such as "theta", an element or a slice, such as "Sigma[1,2]",
	// "Sigma[1,]" or "theta[2:4]", or "lp__", the log density as Stan reports it.
	// With a plus sign, as in "+lp__", it is added, and with a minus sign it is left out.
	Quantities []string
	// Output receives what the program prints, which is otherwise discarded.
	// All models of one library print to the Output of the last that set one.
	Output io.Writer

	_ [0]func() // not comparable, so that any field can be added
}

// A Model is a compiled Stan program with its data, ready for umcmc.Estimate.
// It is safe for concurrent use. Points x are on Stan's unconstrained scale.
type Model struct {
	lib    *library
	handle uintptr
	propto uintptr

	name, info  string
	coordinates []string
	dim         int
	threads     bool
	smooth      bool
	fingerprint string

	// all names the parameters, the transformed parameters, the generated quantities and
	// lp__. The first three of these end at params, certain and written.
	all                      []string
	params, certain, written int
	picked                   []int // the indices in all of what is reported
	generates, logs          bool  // a generated quantity is among them; lp__ is
	generator

	frames   sync.Pool
	closed   atomic.Bool
	nextGate atomic.Uint32
	gates    [128]gate
}

// Load is [New] with the data in a file. An empty name means no data.
func Load(library, dataFile string, settings Settings) (*Model, error) {
	if dataFile == "" {
		return New(library, nil, settings)
	}
	data, err := readFile(dataFile)
	if err != nil {
		return nil, err
	}
	return build(library, data, dataFile, settings)
}

// New loads a library that BridgeStan compiled, and gives it data in CmdStan's
// JSON format, which may be empty. Close the model to free its memory.
func New(library string, data []byte, settings Settings) (*Model, error) {
	name := "the data"
	if len(data) == 0 {
		name = "no data"
	}
	return build(library, data, name, settings)
}

func build(library string, data []byte, dataName string, settings Settings) (*Model, error) {
	data, ok := jsonObject(data)
	if !ok && len(data) > 0 {
		return nil, invalid.Errorf(`stan: %s is not a JSON object such as {"N": 2, "y": [0, 1]}`, dataName)
	}
	lib, err := load(library)
	if err != nil {
		return nil, err
	}
	m := &Model{lib: lib, smooth: settings.Smooth}
	if settings.Propto {
		m.propto = yes
	}
	if settings.Output != nil {
		lib.printing.Lock()
		lib.output, lib.printer = settings.Output, m
		lib.printing.Unlock()
	}
	seed := uint32(settings.Seed ^ settings.Seed>>32)
	if err = m.construct(data, seed); err != nil {
		err = invalid.Errorf("%s cannot be set up with %s: %w", library, dataName, err)
	} else if err = m.inspect(); err == nil {
		err = m.pick(settings)
	}
	if err != nil {
		_ = m.Close()
		return nil, err
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%x %x %d %d", lib.sum, sha256.Sum256(data), seed, m.propto))
	m.fingerprint = fmt.Sprintf("%x", sum)
	return m, nil
}

// jsonObject returns text as trimmed UTF-8, and whether it looks like a JSON object.
func jsonObject(text []byte) ([]byte, bool) {
	decoded, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), text)
	if err != nil {
		return text, false
	}
	text = bytes.TrimSpace(decoded)
	return text, bytes.HasPrefix(text, []byte("{")) && bytes.HasSuffix(text, []byte("}")) && bytes.IndexByte(text, 0) < 0
}

func (m *Model) construct(data []byte, seed uint32) error {
	text := append(slices.Clip(data), 0)
	var pins runtime.Pinner
	pins.Pin(&text[0])
	defer pins.Unpin()
	f := newFrame(1, nil)
	// Whether the model is built for threads is known only afterwards.
	unthreaded.Lock()
	defer unthreaded.Unlock()
	onLoader(func() {
		m.handle, _, _ = purego.SyscallN(m.lib.construct, address(&text[0]), uintptr(seed), address(&f.result.message))
	})
	if m.handle == 0 {
		return failed(withoutData(m.lib.takeMessage(f, true), data, seed))
	}
	runtime.KeepAlive(f)
	return nil
}

func (m *Model) inspect() error {
	lib := m.lib
	m.name, m.info = lib.text(lib.name, m.handle), lib.text(lib.info, m.handle)
	m.threads = strings.Contains(m.info, "STAN_THREADS=true")
	m.dim, m.params = lib.integer(lib.freeDim, m.handle), lib.integer(lib.count, m.handle, no, no)
	generated := no
	if lib.newRNG != 0 && lib.freeRNG != 0 {
		generated = yes
	}
	m.all, m.certain = stanNames(lib.text(lib.names, m.handle, yes, generated)), lib.integer(lib.count, m.handle, yes, no)
	m.coordinates = stanNames(lib.text(lib.freeNames, m.handle))
	if m.dim == 0 {
		return invalid.Errorf("%s has no parameters to sample", m.name)
	}
	// The buffers that C writes into are sized by these.
	if reported := lib.integer(lib.count, m.handle, yes, generated); reported != len(m.all) || m.dim != len(m.coordinates) || m.params > m.certain || m.certain > reported {
		return invalid.Errorf("%s gives %d and %d names for %d values and %d coordinates", m.name, len(m.all), len(m.coordinates), reported, m.dim)
	}
	m.written, m.all = len(m.all), append(m.all, logDensityName)
	return nil
}

// Close frees the model, once calls under way have ended. Later evaluations
// give NaN. The library itself stays loaded.
func (m *Model) Close() error {
	if m.closed.Swap(true) {
		return nil
	}
	for i := range m.gates {
		m.gates[i].Lock()
		defer m.gates[i].Unlock()
	}
	if m.handle != 0 {
		purego.SyscallN(m.lib.destruct, m.handle)
	}
	m.lib.printing.Lock()
	defer m.lib.printing.Unlock()
	if m.lib.printer == m {
		m.lib.output, m.lib.printer = nil, nil
	}
	return nil
}

// Name returns the name that the Stan compiler gave the model.
func (m *Model) Name() string { return m.name }

// Dim returns the number of unconstrained coordinates.
func (m *Model) Dim() int { return m.dim }

// Coordinates names the unconstrained coordinates.
func (m *Model) Coordinates() []string { return slices.Clone(m.coordinates) }

// Smooth returns [Settings.Smooth].
func (m *Model) Smooth() bool { return m.smooth }

// Fingerprint returns a hash of the library, the data, the seed and Propto.
func (m *Model) Fingerprint() string { return m.fingerprint }

// Serial returns why only one worker can be of use, or "" if many can.
func (m *Model) Serial() string {
	if m.threads {
		return ""
	}
	return "the Stan model was built without STAN_THREADS=true; rebuild it with that setting to use more cores"
}

// Describe returns "key: value" lines about the model and how it was built.
func (m *Model) Describe() []string {
	lines := []string{"model: " + m.name, "BridgeStan: " + m.lib.version}
	for line := range strings.Lines(m.info) {
		if version, ok := strings.CutPrefix(line, "Stan version:"); ok {
			lines = append(lines, "Stan: "+strings.TrimSpace(version))
		}
	}
	return append(lines, fmt.Sprint("STAN_THREADS: ", m.threads))
}

// LogProb returns the log density with the Jacobian. Where Stan raises an
// error it returns NaN, and [Model.Explain] gives the message.
func (m *Model) LogProb(x []float64) float64 {
	if len(x) != m.dim {
		return math.NaN()
	}
	f := m.borrow()
	defer m.frames.Put(f)
	copy(f.in, x)
	if m.density(f, false) != nil {
		return math.NaN()
	}
	return f.result.logDensity
}

// LogProbGrad writes the gradient of LogProb into grad and returns LogProb.
// After an error in Stan, grad is zero and the result is NaN.
func (m *Model) LogProbGrad(grad, x []float64) float64 {
	if len(x) != m.dim || len(grad) != m.dim {
		return math.NaN()
	}
	f := m.borrow()
	defer m.frames.Put(f)
	copy(f.in, x)
	if m.gradient(f, false) != nil {
		clear(grad)
		return math.NaN()
	}
	copy(grad, f.out)
	return f.result.logDensity
}

// Unconstrain sets x from the values of the parameters, all of them and in Stan's
// order, without the transformed parameters.
func (m *Model) Unconstrain(x, values []float64) error {
	if len(values) != m.params {
		return invalid.Errorf("got %d values for parameters that have %d", len(values), m.params)
	}
	if len(x) != m.dim {
		return m.wrongLength(x)
	}
	f := m.borrow()
	defer m.frames.Put(f)
	copy(f.in, values)
	if err := m.call(f, true, m.lib.unconstrain, address(&f.in[0]), address(&f.out[0])); err != nil {
		return invalid.Errorf("Stan refuses the values: %w", err)
	}
	copy(x, f.out)
	return nil
}

// Explain returns the error that Stan raises at x, or nil if there is none.
func (m *Model) Explain(x []float64) error {
	if len(x) != m.dim {
		return m.wrongLength(x)
	}
	f := m.borrow()
	defer m.frames.Put(f)
	copy(f.in, x)
	for _, try := range []func(*frame, bool) error{m.density, m.gradient, m.constrain} {
		if err := try(f, true); err != nil {
			return err
		}
	}
	return nil
}

func (m *Model) wrongLength(x []float64) error {
	return invalid.Errorf("the point has %d coordinates, not %d", len(x), m.dim)
}

func (m *Model) density(f *frame, explain bool) error {
	return m.call(f, explain, m.lib.logDensity, m.propto, yes, address(&f.in[0]), address(&f.result.logDensity))
}

func (m *Model) gradient(f *frame, explain bool) error {
	return m.call(f, explain, m.lib.logDensityAndGradient, m.propto, yes, address(&f.in[0]), address(&f.result.logDensity), address(&f.out[0]))
}
