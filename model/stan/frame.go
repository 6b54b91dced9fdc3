package stan

import (
	"errors"
	"runtime"
	"sync"
	"unsafe"

	"github.com/ebitengine/purego"
)

// ErrClosed is why a model that has been closed cannot be evaluated.
var ErrClosed = errors.New("the Stan model is closed")

var errFailed = errors.New("the model failed and gave no message")

// unthreaded guards all models built without STAN_THREADS. They keep their
// autodiff tape in a global, which the loader may share between libraries.
var unthreaded sync.Mutex

// A gate holds Close back while a call is under way. There are many, a cache
// line apart, so that workers do not contend.
type gate struct {
	sync.RWMutex
	_ [104]byte
}

// A frame is the pinned memory and the argument list of one call at a time.
// Reusing them keeps a call free of allocation.
type frame struct {
	in, out []float64
	result  *result
	args    []uintptr
	gate    *gate
}

type result struct {
	logDensity float64
	message    uintptr // a C string to be freed
}

func address[T any](p *T) uintptr { return uintptr(unsafe.Pointer(p)) }

func newFrame(size int, g *gate) *frame {
	f := &frame{make([]float64, size), make([]float64, size), new(result), make([]uintptr, 0, 7), g}
	pins := new(runtime.Pinner)
	pins.Pin(&f.in[0])
	pins.Pin(&f.out[0])
	pins.Pin(f.result)
	runtime.AddCleanup(f, (*runtime.Pinner).Unpin, pins)
	return f
}

func (m *Model) borrow() *frame {
	if f, ok := m.frames.Get().(*frame); ok {
		return f
	}
	return newFrame(max(m.dim, len(m.all)), &m.gates[m.nextGate.Add(1)%uint32(len(m.gates))])
}

// call runs fn(model, args..., &message). It reads the message only if asked,
// since failures at extreme points are routine.
func (m *Model) call(f *frame, explain bool, fn uintptr, args ...uintptr) error {
	f.gate.RLock()
	defer f.gate.RUnlock()
	if m.closed.Load() {
		return ErrClosed
	}
	if !m.threads {
		unthreaded.Lock()
		defer unthreaded.Unlock()
	} else if m.lib.taped != nil && fn != m.lib.logDensityAndGradient {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		m.ensureTape(f)
	}
	return m.invoke(f, explain, fn, args...)
}

func (m *Model) invoke(f *frame, explain bool, fn uintptr, args ...uintptr) error {
	f.args = append(append(append(f.args[:0], m.handle), args...), address(&f.result.message))
	if m.lib.integer(fn, f.args...) == 0 {
		return nil
	}
	return m.lib.takeError(f, explain)
}

func (l *library) takeError(f *frame, explain bool) error { return failed(l.takeMessage(f, explain)) }

// failed returns the error for a message of BridgeStan, which may be empty.
func failed(message string) error {
	if message == "" {
		return errFailed
	}
	return errors.New(cause(message))
}

// takeMessage frees the frame's message and resets the pointer, which a later
// success would leave as it is.
func (l *library) takeMessage(f *frame, read bool) (text string) {
	message := f.result.message
	if message == 0 {
		return ""
	}
	if read {
		text = goString(message)
	}
	f.result.message = 0
	f.args = append(f.args[:0], message)
	purego.SyscallN(l.freeError, f.args...)
	return text
}
