package posteriors

// SDTolerance returns the relative error allowed in a standard deviation. It is
// wider for heavy tails, where the reference draws are themselves less sure.
func (p *Posterior) SDTolerance(name string) float64 {
	if name == "tau" || p.Name == "gp_pois_regr" {
		return 0.10
	}
	return 0.05
}
