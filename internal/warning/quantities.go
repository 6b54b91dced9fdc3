package warning

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/umcmc/umcmc/internal/text/show"
)

// A Tail is the heavy tail of a quantity.
type Tail struct {
	Name   string
	Shape  float64 // of a generalized Pareto distribution, or 0 if only the pilot saw the tail
	NoMean bool    // the shape may be so large that an average is of no use
}

// InfiniteVariance is for quantities with heavy tails, the heaviest first.
func InfiniteVariance(tails []Tail) Warning {
	var noMean, noVariance, sentences []string
	for _, t := range tails {
		text := strconv.Quote(t.Name)
		if t.Shape != 0 {
			text += fmt.Sprintf(" (tail shape %.2f)", t.Shape)
		}
		if t.NoMean {
			noMean = append(noMean, text)
		} else {
			noVariance = append(noVariance, text)
		}
	}
	if noMean != nil {
		sentences = append(sentences, fmt.Sprintf("The mean itself cannot be trusted for %s: it is infinite, or rests on values "+
			"too rare for this run.", show.List(noMean, namesShown, ", ")))
	}
	if noVariance != nil {
		sentences = append(sentences, fmt.Sprintf("The standard error and the sd cannot be trusted for %s: the variance is infinite, or rests on values "+
			"too rare for this run.", show.List(noVariance, namesShown, ", ")))
	}
	return newf(CodeInfiniteVariance, "%s Use the quantiles instead, or estimate a logarithm, or choose a prior with lighter tails.",
		strings.Join(sentences, " "))
}

// RareValues speaks for these quantities alone. A probability that crowds against 0, or an effect
// whose scale is very uncertain, is no sign of a heavy tail in the posterior.
func RareValues(names []string) Warning {
	return newf(CodeRareValues, "The standard error and the sd may be too small for %s: rare values carry "+
		"the variance, though it is finite. This says nothing against other quantities. If the last digits matter, use the quantiles or run more replicas.", quoted(names))
}

// UnseenEvent is for quantities that never changed in so many iterations, though they can.
func UnseenEvent(names []string, iterations int64) Warning {
	return newf(CodeUnseenEvent, "No replica saw a change in %s, though other values are possible, so the standard error of 0 means nothing. "+
		"Their probability is too small for %d iterations to show. If its size matters, run more replicas.", quoted(names), iterations)
}

// A Lapse is the share of the time for which a quantity was not finite.
type Lapse struct {
	Name  string
	Share float64
}

// A Failure is an error that left a whole block of quantities without values, a share of the
// time. Bystanders is how many of them were finite at all other times.
type Failure struct {
	Share      float64
	Message    string
	Bystanders int
}

// NonFinite is for quantities that were NaN or infinite of themselves, or by a failure, which may be zero.
func NonFinite(lapses []Lapse, failure Failure) Warning {
	var sentences, found []string
	if failure.Share > 0 {
		sentences = append(sentences, fmt.Sprintf("Computing the generated quantities failed %s of the time, first with: %s. "+
			"None of them has a value there, whichever is at fault.", show.Percent(failure.Share), strings.TrimSuffix(failure.Message, ".")))
	}
	for _, l := range lapses {
		if l.Share == 1 {
			found = append(found, fmt.Sprintf("%q (always)", l.Name))
		} else {
			found = append(found, fmt.Sprintf("%q (%s of the time)", l.Name, show.Percent(l.Share)))
		}
	}
	if found != nil {
		sentences = append(sentences, fmt.Sprintf("These quantities were NaN or infinite: %s. They have no mean.", show.List(found, 5, ", ")))
	}
	return newf(CodeNonFinite, "%s Their rows describe only the finite values, and are consistent but not unbiased. "+
		"The other quantities are not affected.", strings.Join(sentences, " "))
}

// DominantReplicas is for a few of the replicas that carry at least a share of each quantity's variance.
func DominantReplicas(names []string, few, replicas int, share float64) Warning {
	if len(names) > 1 {
		return newf(CodeDominantReplicas, "%d of the %d replicas carry %s or more of the variance of each of %s, so their standard errors are unreliable. "+
			"Run more replicas, or raise k and m. If that does not help, their means or variances may be infinite.", few, replicas, show.Percent(min(share, 0.99)), quoted(names))
	}
	return newf(CodeDominantReplicas, "%d of the %d replicas carry %s of the variance of %s, so its standard error is unreliable. "+
		"Run more replicas, or raise k and m. If that does not help, its mean or variance may be infinite.", few, replicas, show.Percent(share), quoted(names))
}

// Imprecise is for a standard error well above the share of the sd that was asked for.
func Imprecise(name string, se, sd, precision float64) Warning {
	return newf(CodeImprecise, "The standard error of %q is %.2g beside a standard deviation of %.2g, not the share %g that was asked for. "+
		"The pilot underrated the variance. Run more replicas.", name, se, sd, precision)
}

func quoted(names []string) string {
	texts := make([]string, len(names))
	for i, name := range names {
		texts[i] = strconv.Quote(name)
	}
	return show.List(texts, namesShown, ", ")
}
