package warning

import (
	"fmt"
	"strings"

	"github.com/umcmc/umcmc/internal/text/show"
)

// termsShown is how many columns, priors or levels a warning names.
const termsShown = 8

// Further stands for all the warnings of a code that are not given.
func Further(code string) Warning {
	return newf(code, "the same holds of further terms, which are not listed")
}

// ConstantColumn is for a column of the design that has one value.
func ConstantColumn(name string, value float64) Warning {
	return newf(CodeConstantColumn, "%s is %v in every row used, so the data say nothing of its coefficient and the estimate repeats the prior", name, value)
}

// ConstantSlope is for a variable with one value, whose slope is to vary by group.
func ConstantSlope(name string, value float64, group string) Warning {
	return newf(CodeConstantColumn, "%s is %v in every row used, so the data say little or nothing of sd(%[1]s|%[3]s)", name, value, group)
}

// Separation is for a column that splits the rows by their response, which may be ordered.
func Separation(name, response string, ordered bool) Warning {
	what := "the rows with events in " + response + " from some or all of those without"
	if ordered {
		what = "the levels of " + response
	}
	return newf(CodeSeparation, "%s separates %s, so only the prior limits the size of its coefficient", name, what)
}

// JointSeparation is for columns that together classify the response.
func JointSeparation(response string) Warning {
	return newf(CodeSeparation, "together the predictors separate the levels of %s perfectly, so only the priors limit the size of the coefficients", response)
}

// Wide is for more coefficients than rows.
func Wide(coefficients, rows int) Warning {
	return newf(CodeWide, "there are %d coefficients and only %d rows, so the estimates depend strongly on the priors", coefficients, rows)
}

// NoEvents is for a response that is always what is given, such as "0".
func NoEvents(response, always string) Warning {
	return newf(CodeNoEvents, "the response %s is %s in every row used, so the estimates rest mostly on the priors", response, always)
}

// TailOfPrior is for a coefficient that keeps the tail of a t prior with df degrees of freedom.
func TailOfPrior(name string, df float64) Warning {
	lacks := "no variance, and its standard error and sd cannot be trusted"
	if df <= 1 {
		lacks = "no mean, and the mean itself cannot be trusted"
	}
	return newf(CodeInfiniteVariance, "the data do not limit %s, so like its prior it has %s: use the quantiles, or a prior with lighter tails", name, lacks)
}

// LevelPerRow is for a group that has as many levels as there are rows.
func LevelPerRow(group string) Warning {
	return newf(CodeGroupPerRow, "%s has another level in every row, so the data cannot tell sd(%[1]s) from the noise in the response", group)
}

// EffectPerRow is for a group that has at least as many effects as there are rows.
func EffectPerRow(group string, effects, rows int) Warning {
	return newf(CodeGroupPerRow, "%s has %d effects for %d rows, so the data can hardly tell them from the noise in the response", group, effects, rows)
}

// FewGroups is for a group with too few levels to show the sd of that name.
func FewGroups(group, sd string) Warning {
	return newf(CodeFewGroups, "%s has fewer than three levels, so %s rests mostly on its prior: consider factor(%[1]s) instead", group, sd)
}

// Collinear is for a column that its partners give.
func Collinear(name string, partners []string) Warning {
	return newf(CodeCollinear, "%s is a linear function of %s, so only the priors tell their coefficients apart: consider leaving one out",
		name, show.List(partners, termsShown, ", "))
}

// A Conflict is default priors that overrule the data.
type Conflict struct {
	// Culprits are the priors, and Symptoms say what they do.
	Culprits, Symptoms []string

	// Cure is the flags that end it. With variables to Center, they hold a new formula.
	Cure   string
	Center []string
}

// PriorConflict is for a Conflict.
func PriorConflict(c Conflict) Warning {
	subject := "the default prior %s overrules"
	if len(c.Culprits) > 1 {
		subject = "the default priors %s overrule"
	}
	advice := "add " + c.Cure
	if c.Center != nil {
		advice = fmt.Sprintf("center %s in the group term, whose priors are for a zero within the data: %s", show.List(c.Center, termsShown, ", "), c.Cure)
	}
	return newf(CodePriorConflict, subject+" the data: %s. To let the data decide, %s", show.List(c.Culprits, termsShown, ", "), strings.Join(c.Symptoms, "; "), advice)
}

// LevelOrder is for an ordered response whose levels were sorted as text.
func LevelOrder(response string, levels []string) Warning {
	return newf(CodeLevelOrder, `the levels of %s are text, and were put in the order of the alphabet: %s. To give their order, write ordered(%[1]s, levels = c("lowest", ..., "highest"))`,
		response, show.List(levels, termsShown, " < "))
}
