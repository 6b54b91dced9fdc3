// Package report draws results.
//
// [Write] makes one self-contained HTML page: a verdict, the posterior, the predictions,
// histograms, the evidence of convergence, and how to repeat the run.
//
// [Intervals], [Histogram], [Survival] and [TotalVariation] each return one [Plot],
// which can be written as SVG or PNG. So can a Plot of any lines, such as
// [CurveLine] makes from the curves of package diagnostics.
//
// No other package of the module imports a plotting library.
package report
