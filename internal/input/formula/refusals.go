package formula

import (
	"strings"

	"github.com/umcmc/umcmc/internal/input/expr"
)

// Other packages' special terms stand for parameters, so no column can take their place.
var notOffered = []struct {
	functions    []string
	what, advice string
}{
	{[]string{"s", "te", "ti", "t2", "gp", "pspline", "lo"}, "penalized smooths or Gaussian processes", "for a curve write ns(x, df) or poly(x, degree)"},
	{[]string{"ar", "ma", "arma", "cosy", "unstr", "ar1", "cs", "fcor", "car", "sar"}, "correlated errors or category-specific effects",
		"a formula has group terms such as (1 | g), and package model can state the rest"},
	{[]string{"mo"}, "monotonic effects", "write factor(x), or a trend such as poly(x, 2)"},
	{[]string{"me", "mi"}, "measurement error or imputation", "y | se(s) takes known errors of the response, and package model can state the rest"},
	{[]string{"mm", "mmc", "gr"}, "multiple membership or known covariances of groups", "a group term is (1 | g), (x | g), (1 | a:b) or (1 | a/b)"},
	{[]string{"strata", "cluster", "frailty", "Error", "tt"}, "strata, clusters or frailties", "write factor(g), or a group term (1 | g)"},
	{[]string{"mvbind"}, "second response", "fit them one at a time"},
	{[]string{"trunc", "rate", "thres", "subset"}, "truncation, rates, thresholds or subsets", "a response takes weights(), se() and cens(), and an exposure is offset(log(t))"},
}

// refuse returns the error for a call that a formula cannot hold.
func refuse(s expr.Source, call *expr.Node) error {
	isArithmetic := call.Is("trunc") && len(call.Args) == 1 && call.Args[0].Key == "" // R's own, which rounds
	for _, n := range notOffered {
		if call.Is(n.functions...) && !isArithmetic {
			return s.Errorf(call.At, "%s() is not offered, since a formula has no %s: %s", call.Text, n.what, n.advice)
		}
	}
	switch {
	case call.Is("bs", "rcs", "nsk"):
		return s.Errorf(call.At, "%s() is not offered: for a spline write ns(x, df)", call.Text)
	case call.Is("Surv"):
		return s.Errorf(call.At, "Surv(time, event) can only be the whole response")
	case call.Is(additions...):
		return s.Errorf(call.At, "%s() goes after the response and a bar, as in y | weights(w) ~ x", call.Text)
	}
	return s.Errorf(call.At, "the function %.40s() is not supported: add its result as a column; a formula has I, scale, poly, ns, factor, relevel, as.numeric, offset, %s",
		call.Text, strings.Join(expr.Functions(), ", "))
}
