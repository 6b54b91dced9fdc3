// Package glm turns a table and one of R's model formulas into the posterior of
// a Bayesian regression, in any [Family], with offsets, group terms, weights,
// known standard errors and censoring.
//
// Get a [Data] from [ReadFile], [Read] or [NewData], pass it to [New], and hand
// the [Model] to umcmc.Estimate. The default priors are rstanarm's, scaled to
// the data; [Priors] changes them and [Model.Describe] prints them.
//
// A model is sampled in coordinates of its own, centered, scaled and free of
// constraints. [Model.Constrain] maps them to the parameters of [Model.Names],
// which are on the scale of the data.
package glm
