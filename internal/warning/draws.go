package warning

import (
	"fmt"
	"math"

	"github.com/umcmc/umcmc/internal/text/show"
)

// A Difference is a figure of a quantity, such as its mean, in which checked draws are Gap
// posterior sds from us.
type Difference struct {
	Name, Figure      string
	Theirs, Ours, Gap float64
}

// DrawsDiffer is for another sampler's draws, with one difference for each quantity, the worst first.
func DrawsDiffer(differences []Difference) Warning {
	found := make([]string, len(differences))
	for i, d := range differences {
		detail := math.Abs(d.Theirs-d.Ours) / 10
		found[i] = fmt.Sprintf("the %s of %q is %s where ours is %s (%s sd)",
			d.Figure, d.Name, show.Measured(d.Theirs, detail), show.Measured(d.Ours, detail), show.Gap(d.Gap))
	}
	return newf(CodeDrawsDiffer, "The checked draws differ from the posterior: %s. Another prior or other data would also show as a difference. "+
		"If the model is the same, do not rely on those draws.", show.List(found, namesShown, "; "))
}
