package diagnostics

// Warning is a reason to doubt a result.
type Warning struct {
	// Code names the kind of warning. Codes never change.
	Code string `json:"code"`

	// Message says what was seen and what to do next.
	Message string `json:"message"`
}

// The codes of the warnings about a run. Models add codes of their own.
const (
	// CodeHeavyTail: meeting times were far beyond the pilot's.
	CodeHeavyTail = "heavy-tail"
	// CodeDominantReplicas: a few replicas carry the variance of an estimate.
	CodeDominantReplicas = "dominant-replicas"
	// CodeInfiniteVariance: a quantity's tail is too heavy for a standard error, or for a mean.
	CodeInfiniteVariance = "infinite-variance"
	// CodeRareValues: a bounded quantity is so skewed that its own standard error may be too small.
	CodeRareValues = "rare-values"
	// CodeNonFinite: a quantity was sometimes NaN or infinite.
	CodeNonFinite = "non-finite"
	// CodeUnseenEvent: a quantity never changed, though it can.
	CodeUnseenEvent = "unseen-event"
	// CodeStuck: the chains hardly move.
	CodeStuck = "stuck"
	// CodeDivergences: many Hamiltonian paths diverged.
	CodeDivergences = "divergences"
	// CodeNaNDensity: the density or its gradient was often NaN.
	CodeNaNDensity = "nan-density"
	// CodeImprecise: a standard error is well above the one asked for.
	CodeImprecise = "imprecise"
	// CodeSlowMixing: the pilot's chains did not settle.
	CodeSlowMixing = "slow-mixing"
	// CodeMultimodal: there are modes that the chains may not visit.
	CodeMultimodal = "multimodal"
	// CodeMassAtBound: mass that rounds onto a parameter's bound is left out.
	CodeMassAtBound = "mass-at-bound"
	// CodeUncertainEvidence: the log marginal likelihood is imprecise, or its error unreliable.
	CodeUncertainEvidence = "uncertain-evidence"
	// CodeOneWorker: the target cannot be shared between workers.
	CodeOneWorker = "one-worker"
	// CodeDrawsDiffer: the checked draws of another sampler differ from the result.
	CodeDrawsDiffer = "draws-differ"
)
