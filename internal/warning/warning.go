// Package warning is the home of every warning: its code, the claims that it voids, and its words.
// Other packages decide when to warn, and pass the facts to a constructor here.
//
// To add a warning, give it a code and an entry in catalogue.go, a constructor in the file of its
// topic, and a row in the manual's table.
package warning

import (
	"fmt"
	"strings"
)

// Warning is the struct that diagnostics.Warning names. With no name of its own it is
// assignable to that type, so this package can lie below all that warn.
type Warning = struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

// namesShown is how many quantities a warning names.
const namesShown = 4

func newf(code, format string, args ...any) Warning {
	return Warning{Code: code, Message: fmt.Sprintf(format, args...)}
}

// Lines returns the warnings as they end a result's text.
func Lines[W ~Warning](warnings []W) string {
	var b strings.Builder
	for _, w := range warnings {
		fmt.Fprintf(&b, "Warning (%s): %s\n", Warning(w).Code, Warning(w).Message)
	}
	return b.String()
}
