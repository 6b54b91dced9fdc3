package glm

import (
	"math"

	"github.com/umcmc/umcmc/internal/sampler/optional"
)

// omitted hides the name of the embedded field.
type omitted = optional.Constant

// logConstant returns what LogProb leaves out: with it, the density integrates to
// the marginal likelihood. LogProb cannot include it, since stored runs hold its values.
func (b *builder) logConstant() float64 {
	sum := b.response.Constant() + b.prior.Constant() + b.groupsConstant()
	if b.wide != nil {
		for _, sd := range b.wide.Scales() {
			sum += math.Log(sd)
		}
	}
	return sum
}
