package umcmc_test

import (
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/sampler/optional"
)

// The documented interfaces must be the ones that are looked up. Each is nil here, so a
// method that is found panics, while a default returns.
func TestTheNamedInterfacesAreLookedUp(t *testing.T) {
	var everything struct {
		umcmc.Target
		umcmc.Namer
		umcmc.Constrainer
		umcmc.Unconstrainer
		umcmc.CoordinateNamer
		umcmc.Explainer
		umcmc.SmoothTarget
		umcmc.SerialTarget
		umcmc.NonFiniteSkipper
		umcmc.Describer
		umcmc.Fingerprinter
	}
	for field, method := range reflect.ValueOf(optional.Of(everything)).Fields() {
		var args []reflect.Value
		for in := range field.Type.Ins() {
			args = append(args, reflect.Zero(in))
		}
		if assert.False(t, method.IsNil(), field.Name) {
			assert.Panics(t, func() { method.Call(args) }, field.Name)
		}
	}
}
