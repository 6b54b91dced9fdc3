package stan

import (
	"bytes"
	"crypto/sha256"
	"debug/elf"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"
	"unsafe"

	"github.com/ebitengine/purego"

	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// A library holds the addresses of one compiled model's C functions.
type library struct {
	version string
	sum     [sha256.Size]byte

	construct, destruct, freeError    uintptr
	name, info                        uintptr
	names, freeNames, count, freeDim  uintptr
	constrain, unconstrain            uintptr
	logDensity, logDensityAndGradient uintptr
	newRNG, freeRNG                   uintptr

	// taped marks the threads that have an autodiff tape. It is nil if the library sees to that.
	taped *threadFlag

	printing sync.Mutex
	output   io.Writer
	printer  *Model // the model that set output
}

// Libraries stay loaded for good: Stan's thread-local destructors would outlive
// their code.
var (
	loading sync.Mutex
	loaded  = map[string]*library{}
)

func load(path string) (*library, error) {
	// Given a bare name, the system would search its own folders.
	abs, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	if filepath.Ext(path) == ".stan" {
		return nil, invalid.Errorf("%s is a Stan program: compile it with BridgeStan, and load the resulting library", path)
	}
	image, err := readFile(path)
	if err != nil {
		return nil, err
	}
	if truncated(image) {
		return nil, invalid.Errorf("the library %s is cut short or damaged", path)
	}
	sum := sha256.Sum256(image)

	loading.Lock()
	defer loading.Unlock()
	if lib := loaded[abs]; lib != nil {
		if lib.sum != sum {
			return nil, invalid.Errorf("%s has changed since this process loaded it: restart, or load a copy under another name", path)
		}
		return lib, nil
	}
	var handle uintptr
	onLoader(func() { handle, err = openLibrary(abs) })
	if err != nil {
		return nil, invalid.Errorf("cannot load %s as a shared library for this system: %w", path, err)
	}
	lib := &library{sum: sum}
	if err := lib.bind(handle); err != nil {
		return nil, invalid.Errorf("%s %w", path, err)
	}
	loaded[abs] = lib
	return lib, nil
}

func readFile(path string) ([]byte, error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, invalid.Errorf("%w", err)
	}
	return content, nil
}

// truncated spots a half-copied ELF file, on which the loader would crash.
func truncated(image []byte) bool {
	f, err := elf.NewFile(bytes.NewReader(image))
	if err != nil {
		return bytes.HasPrefix(image, []byte(elf.ELFMAG))
	}
	for _, p := range f.Progs {
		if p.Off+p.Filesz > uint64(len(image)) {
			return true
		}
	}
	return false
}

func (l *library) bind(handle uintptr) error {
	var version [3]int32
	for i, name := range []string{"bs_major_version", "bs_minor_version", "bs_patch_version"} {
		address, err := findSymbol(handle, name)
		if err != nil {
			return fmt.Errorf("has no symbol %s: it was not built by BridgeStan, or by a version before 2.0", name)
		}
		version[i] = *(*int32)(pointer(address))
	}
	l.version = fmt.Sprintf("%d.%d.%d", version[0], version[1], version[2])
	if version[0] != 2 {
		return fmt.Errorf("was built by BridgeStan %s, and only 2.x is supported", l.version)
	}
	for _, s := range []struct {
		name    string
		address *uintptr
	}{
		{"bs_model_construct", &l.construct},
		{"bs_model_destruct", &l.destruct},
		{"bs_free_error_msg", &l.freeError},
		{"bs_name", &l.name},
		{"bs_model_info", &l.info},
		{"bs_param_names", &l.names},
		{"bs_param_unc_names", &l.freeNames},
		{"bs_param_num", &l.count},
		{"bs_param_unc_num", &l.freeDim},
		{"bs_param_constrain", &l.constrain},
		{"bs_param_unconstrain", &l.unconstrain},
		{"bs_log_density", &l.logDensity},
		{"bs_log_density_gradient", &l.logDensityAndGradient},
	} {
		var err error
		if *s.address, err = findSymbol(handle, s.name); err != nil {
			return fmt.Errorf("has no symbol %s, which BridgeStan %s should export", s.name, l.version)
		}
	}
	if version[1] < 7 {
		var err error
		if l.taped, err = newThreadFlag(); err != nil {
			return fmt.Errorf("cannot be made safe for threads (%w); build it with BridgeStan 2.7 or later", err)
		}
	}
	// Only generated quantities need these.
	l.newRNG, _ = findSymbol(handle, "bs_rng_construct")
	l.freeRNG, _ = findSymbol(handle, "bs_rng_destruct")
	// Left alone, the model's print statements would mix with the caller's output.
	if setPrinter, err := findSymbol(handle, "bs_set_print_callback"); err == nil {
		if status, _, _ := purego.SyscallN(setPrinter, purego.NewCallback(l.print), 0); int32(status) != 0 {
			return fmt.Errorf("failed in bs_set_print_callback with status %d", int32(status))
		}
	}
	return nil
}

// print is called from C. Windows needs a callback to have a result.
func (l *library) print(text, size uintptr) uintptr {
	l.printing.Lock()
	defer l.printing.Unlock()
	if l.output != nil {
		_, _ = l.output.Write(unsafe.Slice((*byte)(pointer(text)), size))
	}
	return 0
}

// pointer converts an address of C memory, which the collector does not manage.
func pointer(address uintptr) unsafe.Pointer { return *(*unsafe.Pointer)(unsafe.Pointer(&address)) }

// goString copies a C string.
func goString(address uintptr) string {
	if address == 0 {
		return ""
	}
	start, n := pointer(address), 0
	for *(*byte)(unsafe.Add(start, n)) != 0 {
		n++
	}
	return string(unsafe.Slice((*byte)(start), n))
}

func (l *library) text(fn uintptr, args ...uintptr) string {
	address, _, _ := purego.SyscallN(fn, args...)
	return goString(address)
}

// integer calls a function that returns a C int, which leaves the upper half of
// its register undefined.
func (l *library) integer(fn uintptr, args ...uintptr) int {
	result, _, _ := purego.SyscallN(fn, args...)
	return int(int32(result))
}
