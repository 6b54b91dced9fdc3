package main

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/input/formula"
	"github.com/umcmc/umcmc/internal/input/table"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/model/glm"
)

// priorSD is the default prior's standard deviation for a standardized column.
const priorSD = 2.5

// standardized is a logistic regression in the form that rwmcouplings takes: one
// normal prior for all coefficients, and each row signed by its response.
type standardized struct {
	model      *glm.Model
	columns    [][]float64 // the intercept's comes first
	means, sds []float64   // of the other columns, as they were
}

func standardize(d dataSet, model *glm.Model) (*standardized, error) {
	file, err := d.file()
	if err != nil {
		return nil, err
	}
	t, err := table.ReadFile(file)
	if err != nil {
		return nil, err
	}
	design, err := formula.Build(d.formula, t)
	if err != nil {
		return nil, err
	}
	signs := make([]float64, design.Rows)
	for i, y := range design.Response.Values {
		signs[i] = 2*y - 1
	}
	s := &standardized{model: model, columns: [][]float64{signs}}
	for j := range design.Names {
		column := make([]float64, design.Rows)
		design.Column(column, j)
		mean, sd := stat.MeanStdDev(column, nil)
		for i, v := range column {
			column[i] = signs[i] * (v - mean) / sd
		}
		s.columns, s.means, s.sds = append(s.columns, column), append(s.means, mean), append(s.sds, sd)
	}
	return s, nil
}

// coefficients returns those of the standardized columns at the model's coordinates x.
func (s *standardized) coefficients(x []float64) []float64 {
	beta := make([]float64, len(x))
	s.model.Constrain(beta, x)
	beta[0] += floats.Dot(s.means, beta[1:])
	floats.Mul(beta[1:], s.sds)
	return beta
}

// sendLogistic gives rwmcouplings our posterior, preconditioner and starts, and
// checks that the two log densities differ by a constant.
func sendLogistic(r *rSession, d dataSet, p planned) error {
	s, err := standardize(d, p.target.(*glm.Model))
	if err != nil {
		return err
	}
	points, err := drawStarts(p.space, 100, replica.Batch{Seed: 1, Purpose: "starts"}.Stream(0))
	if err != nil {
		return err
	}
	var starts, factor [][]float64
	for _, point := range points {
		starts = append(starts, s.coefficients(point.X()))
	}
	frame := p.plan.Frame
	center := s.coefficients(frame.Center)
	for j := range center {
		x := slices.Clone(frame.Center)
		for i := j; i < len(x); i++ {
			x[i] += frame.Lower[i][j]
		}
		column := s.coefficients(x)
		floats.Sub(column, center)
		factor = append(factor, column)
	}

	theirs, err := r.ask("set_logistic(%s, %v, %s, %s)", rMatrix(s.columns), priorSD, rMatrix(factor), rMatrix(starts))
	if err != nil {
		return err
	}
	for i, point := range points {
		if gap := (point.LogProb() - points[0].LogProb()) - (theirs[i] - theirs[0]); !(math.Abs(gap) < 1e-6) {
			return fmt.Errorf("on %s, the log density of rwmcouplings differs from ours by %g", d.name, gap)
		}
	}
	return nil
}
