package model

import (
	"fmt"
	"sort"

	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/internal/ad"
)

// A prior is the statement that a value of a parameter has its prior from, and the value's place in it.
type prior struct {
	*statement
	index int
}

// priors returns that of each value of the parameters. Its statement is nil if it has none.
func (t *compiled) priors() ([]prior, error) {
	priors := make([]prior, t.size)
	for i := range t.statements {
		s := &t.statements[i]
		for index, at := range s.places {
			if priors[s.param.from+at].statement != nil {
				return nil, invalid.Errorf("%s is given two priors", s.param.element(at))
			}
			priors[s.param.from+at] = prior{s, index}
		}
	}
	return priors, nil
}

// Normalized returns nil if LogProb is the log of the likelihood times a proper prior, with all
// constants and Jacobians, and otherwise says why not.
func (t *compiled) Normalized() error {
	for _, s := range t.statements {
		if s.unnormalized != "" {
			return fmt.Errorf("%s: %s", s.label, s.unnormalized)
		}
	}
	priors, err := t.priors()
	if err != nil {
		return err
	}
	for _, p := range t.params {
		for i := range p.n {
			if priors[p.from+i].statement == nil {
				return fmt.Errorf("%s has no prior", p.element(i))
			}
		}
	}
	// Conditional densities multiply to a joint one only if they can be put in order.
	circle := ad.Circular(t.dim, func(coordinate int) (parents []ad.Element) {
		p, i := t.locate(coordinate)
		if p.lower != nil {
			parents = []ad.Element{{Node: p.lower, Index: i}, {Node: p.upper, Index: i}}
		}
		if p.set > bounded { // one statement covers it all
			i = 0
		}
		s := priors[p.from+i]
		if s.joint {
			s.index = -1
		}
		for _, a := range s.args {
			parents = append(parents, ad.Element{Node: a, Index: s.index})
		}
		return parents
	})
	if circle >= 0 {
		p, _ := t.locate(circle)
		return fmt.Errorf("the prior of %s depends on %[1]s itself, directly or through other priors", p.name)
	}
	return nil
}

// locate returns the parameter that a coordinate belongs to, and its place there.
func (t *target) locate(coordinate int) (p *param, i int) {
	p = &t.params[sort.Search(len(t.params), func(k int) bool { return t.params[k].at > coordinate })-1]
	return p, coordinate - p.at
}
