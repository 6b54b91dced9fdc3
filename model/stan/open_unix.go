//go:build darwin || freebsd || linux || netbsd

package stan

import "github.com/ebitengine/purego"

// Every model exports the same names, so they must stay out of the global scope.
func openLibrary(path string) (uintptr, error) {
	return purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL)
}

func findSymbol(handle uintptr, name string) (uintptr, error) { return purego.Dlsym(handle, name) }
