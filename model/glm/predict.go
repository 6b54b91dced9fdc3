package glm

import (
	"fmt"
	"slices"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/internal/input/formula"
	"github.com/umcmc/umcmc/internal/sampler/optional"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/glm/internal/fingerprint"
	"github.com/umcmc/umcmc/model/glm/internal/predict"
)

type bounds = optional.Bounds

// loadNewRows codes the rows to predict, if there are any.
func (b *builder) loadNewRows() (err error) {
	data := b.request.Predict
	if data == nil && b.request.Outcomes {
		return invalid.Errorf("outcomes are of the rows to predict, so give those too, with --predict or Settings.Predict")
	}
	if data == nil {
		return nil
	}
	if data.table == nil {
		return invalid.Errorf("no rows to predict: get them from Read, ReadFile or NewData")
	}
	if b.newRows, err = b.d.Apply(data.table); err != nil {
		return fmt.Errorf("the rows to predict: %w", err)
	}
	return nil
}

// needsEffects reports whether some row to predict is in a group that the data have.
func needsEffects(rows *formula.Design) bool {
	return rows != nil && slices.ContainsFunc(rows.Groups, func(g formula.Group) bool { return slices.Max(g.Index) != formula.NewLevel })
}

// setPredictor adds predictions to what a finished model reports.
func (b *builder) setPredictor() (err error) {
	rows := b.newRows
	if rows == nil {
		return nil
	}
	m := predict.Model{
		Law: b.response, Levels: b.traits.Levels, Intercept: b.Beta > 0 && b.ladder == nil, SD: b.SD, Effects: b.effects,
		Names: b.names, Shown: b.effects, Parameters: b.parameters,
	}
	if b.request.GroupEffects {
		m.Shown = len(b.names)
	}
	if b.request.Outcomes {
		if m.Given, err = b.d.Given(rows); err != nil {
			return fmt.Errorf("the rows to predict: %w", err)
		}
	}
	hash := fingerprint.New()
	b.predictor = predict.New(m, rows, hash)
	b.fingerprint += "-" + hash.String()
	if b.traits.Bounded {
		b.bounds = optional.NewBounds(b.predictor.Names()[m.Shown:])
	}

	fact := fmt.Sprintf("rows to predict: %d", rows.Rows)
	if rows.Dropped > 0 {
		fact += fmt.Sprintf(" used, %d dropped for missing values", rows.Dropped)
	}
	b.facts = append(b.facts, fact)
	for _, n := range rows.Notes {
		if text := "the rows to predict: " + n.Message; n.Warning {
			b.warn(diagnostics.Warning{Code: n.Code, Message: text})
		} else {
			b.notes = append(b.notes, text)
		}
	}
	return nil
}
