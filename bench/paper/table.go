package main

import (
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/umcmc/umcmc/report"
)

type cell struct {
	Proposal   string  `json:"proposal"`
	Acceptance string  `json:"acceptance"`
	Mean       float64 `json:"mean"`
	SE         float64 `json:"se"`
}

// table holds its cells row by row.
type table []cell

func table1(l lab) (result, error) {
	var t table
	for _, row := range maximal {
		for _, c := range acceptances(row.proposal) {
			mean, se, err := l.meetingTime(design{row.name + "/" + c.name, c.proposal, c.acceptance}, 10)
			if err != nil {
				return nil, err
			}
			t = append(t, cell{row.name, c.name, mean, se})
		}
	}
	return t, nil
}

func (t table) print(w io.Writer) error {
	tw := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprint(tw, "proposal \\ acceptance")
	for _, c := range t[:len(t)/len(maximal)] {
		fmt.Fprint(tw, "\t", c.Acceptance)
	}
	for i, c := range t {
		if i == 0 || c.Proposal != t[i-1].Proposal {
			fmt.Fprint(tw, "\n", c.Proposal)
		}
		fmt.Fprint(tw, "\t", measured(c.Mean, c.SE))
	}
	fmt.Fprint(tw, "\n\n")
	return tw.Flush()
}

func (table) plots() map[string]*report.Plot { return nil }
