package spelling

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/umcmc/umcmc/internal/text/lazy"
)

const intercept = "(Intercept)"

// Our names for a group term. The effect and its bar are left out for an intercept.
var (
	sdName     = lazy.Regexp(`^sd\((?:(.+)\|)?(.+)\)$`)
	corName    = lazy.Regexp(`^cor\((.+)\|(.+)\)$`)
	effectName = lazy.Regexp(`^(?:([^\[]+)\|)?([^\[]+)\[(.*)\]$`)
)

// familyParameters are those that rstanarm's Stan programs all call aux.
var familyParameters = []string{"sigma", "reciprocal_dispersion", "shape"}

// pairs returns the ways to part the two effects of a correlation, which may hold commas too.
func pairs(effects string) (found [][2]string) {
	for i, r := range effects {
		if r == ',' {
			found = append(found, [2]string{effects[:i], effects[i+1:]})
		}
	}
	return found
}

// fromRstanarm finds the effects of groups, and turns rstanarm's covariances into our standard
// deviations and correlations.
func (m *matcher) fromRstanarm(c int) Source {
	name := m.ours[c]
	covariance := func(group, a, b string) []int {
		return m.alias(c, "Sigma["+group+":"+a+","+b+"]", "Sigma["+group+":"+b+","+a+"]").Columns
	}
	sd, cor, effect := sdName().FindStringSubmatch(name), corName().FindStringSubmatch(name), effectName().FindStringSubmatch(name)
	switch {
	case sd != nil:
		of := cmp.Or(sd[1], intercept)
		columns := covariance(sd[2], of, of)
		return Source{columns, func(row []float64) float64 { return math.Sqrt(row[columns[0]]) }}
	case cor != nil:
		for _, p := range pairs(cor[1]) {
			columns := slices.Concat(covariance(cor[2], p[0], p[1]), covariance(cor[2], p[0], p[0]), covariance(cor[2], p[1], p[1]))
			if len(columns) == 3 {
				return Source{columns, func(row []float64) float64 {
					return row[columns[0]] / math.Sqrt(row[columns[1]]*row[columns[2]])
				}}
			}
		}
	case effect != nil:
		level := strings.ReplaceAll(effect[3], " ", "_")
		return m.alias(c, "b["+cmp.Or(effect[1], intercept)+" "+effect[2]+":"+level+"]")
	}
	return Source{}
}

// fromBrms finds the names of brms, which has a prefix for each kind of parameter.
func (m *matcher) fromBrms(c int) Source {
	name := m.ours[c]
	bare := strings.NewReplacer("(", "", ")", "", " ", "", ",", "", "^", "E").Replace
	sd, cor, effect := sdName().FindStringSubmatch(name), corName().FindStringSubmatch(name), effectName().FindStringSubmatch(name)
	switch {
	case sd != nil:
		return m.alias(c, "sd_"+sd[2]+"__"+bare(cmp.Or(sd[1], intercept)))
	case cor != nil:
		var spellings []string
		for _, p := range pairs(cor[1]) {
			spellings = append(spellings, "cor_"+cor[2]+"__"+bare(p[0])+"__"+bare(p[1]))
		}
		return m.alias(c, spellings...)
	case effect != nil:
		return m.alias(c, "r_"+effect[2]+"["+effect[3]+","+bare(cmp.Or(effect[1], intercept))+"]")
	case name == "reciprocal_dispersion":
		return m.alias(c, "shape")
	}
	return m.alias(c, "b_"+bare(name))
}

// byPosition reads the file that rstanarm's sample_file names. It has the variables of rstanarm's
// Stan programs, where the coefficients are numbered in the order of the design, as ours are listed.
func (m *matcher) byPosition(c int) Source {
	if !m.has("mean_PPD") || !m.has("z_beta.1") && !m.has("gamma.1") {
		return Source{}
	}
	name := m.ours[c]
	switch {
	case name == intercept:
		return m.alias(c, "alpha.1")
	case slices.Contains(familyParameters, name):
		return m.alias(c, "aux")
	case sdName().MatchString(name) && !m.has("theta_L.2"): // the order of several is rstanarm's own
		return m.alias(c, "theta_L.1")
	}
	position := c + 1
	if m.ours[0] == intercept {
		position = c
	}
	if position > m.coefficients() {
		return Source{}
	}
	return m.alias(c, fmt.Sprint("beta.", position))
}

func (m *matcher) has(name string) bool { return m.loose[key(name)] != nil }

// coefficients counts our names after the intercept, up to the first that cannot be one.
func (m *matcher) coefficients() (count int) {
	for _, name := range m.ours {
		if slices.Contains(familyParameters, name) || sdName().MatchString(name) || effectName().MatchString(name) {
			break
		}
		if name != intercept {
			count++
		}
	}
	return count
}
