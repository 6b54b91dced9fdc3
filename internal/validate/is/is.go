// Package is holds the small tests that many packages put to their input.
package is

import (
	"math"
	"reflect"
)

// Finite reports whether v is neither NaN nor infinite.
func Finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// Positive reports whether v is finite and above 0.
func Positive(v float64) bool { return v > 0 && v <= math.MaxFloat64 }

// AllFinite reports whether every element of x is Finite.
func AllFinite(x []float64) bool {
	for _, v := range x {
		if !Finite(v) {
			return false
		}
	}
	return true
}

// Nil also sees a nil pointer inside an interface.
func Nil[T any](v T) bool {
	r := reflect.ValueOf(v)
	return !r.IsValid() || r.Kind() == reflect.Pointer && r.IsNil()
}
