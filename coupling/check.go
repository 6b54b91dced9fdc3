package coupling

import (
	"math"
	"reflect"
)

func finite(v float64) bool   { return math.Abs(v) <= math.MaxFloat64 }
func positive(v float64) bool { return v > 0 && v <= math.MaxFloat64 }

// isNil also sees a nil pointer inside an interface.
func isNil[T any](v T) bool {
	r := reflect.ValueOf(v)
	return !r.IsValid() || r.Kind() == reflect.Pointer && r.IsNil()
}
