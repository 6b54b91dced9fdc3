package warning

const evidenceAdvice = " Ask for a finer precision, or reparameterize the model."

// EvidenceStuck is for chains that stuck on the evidence's path.
func EvidenceStuck() Warning {
	return newf(CodeUncertainEvidence, "Chains got stuck between the target and its normal approximation, "+
		"so the standard error of the log evidence may be too small."+evidenceAdvice)
}

// EvidenceDominated is for a few replicas that carry the evidence's variance.
func EvidenceDominated() Warning {
	return newf(CodeUncertainEvidence, "A few replicas carry the variance of the log evidence, so its standard error is unreliable."+evidenceAdvice)
}

// EvidenceImprecise is for a standard error far above the one aimed at.
func EvidenceImprecise(se, aim float64) Warning {
	return newf(CodeUncertainEvidence, "The log evidence has a standard error of %.2g, not the %.2g aimed at, "+
		"because the target is far from its normal approximation."+evidenceAdvice, se, aim)
}
