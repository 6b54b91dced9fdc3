package formula

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/umcmc/umcmc/internal/input/expr"
	"github.com/umcmc/umcmc/internal/input/table"
	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/internal/warning"
)

// NewLevel is the Index of a row whose group the data do not have.
const NewLevel = -1

// Apply codes the rows of another table with the levels, centers and polynomials
// of d. The result has d's columns and groups, and no response. A row with a missing
// value is dropped, unless that is only its group, which is then a new one.
func (d *Design) Apply(t *table.Table) (*Design, error) {
	a := &applier{from: d, twins: map[*variable]*variable{}, Design: &Design{
		Intercept: d.Intercept, Names: d.Names, Notes: t.Notes(),
		source: d.source, table: t, constants: maps.Clone(d.constants), frozen: true,
	}}
	var err error
	if a.blocks, err = a.twinBlocks(d.blocks); err != nil {
		return nil, err
	}
	slopes := make([][]block, len(d.groups))
	for k, g := range d.groups {
		if slopes[k], err = a.twinBlocks(g.blocks); err != nil {
			return nil, err
		}
	}
	for _, v := range d.offsets {
		twin, err := a.twin(v)
		if err != nil {
			return nil, err
		}
		a.offsets = append(a.offsets, twin)
	}
	if err := a.load(slices.Concat(a.blocks, slices.Concat(slopes...))); err != nil {
		return nil, err
	}
	for k, g := range d.Groups {
		if g.Index, err = a.place(d.groups[k].grouping, g); err != nil {
			return nil, err
		}
		if g.Fresh, err = a.numberFresh(d.groups[k].grouping, g.Index); err != nil {
			return nil, err
		}
		g.Slopes = a.slopes(slopes[k], len(g.Names))
		a.Groups = append(a.Groups, g)
	}
	return a.Design, a.sumOffsets()
}

// Row returns the row of the table, counted from 0, that is row i of the design.
func (d *Design) Row(i int) int { return int(d.rows[i]) }

// An applier gives each variable of one design a twin in another table.
type applier struct {
	*Design
	from  *Design
	twins map[*variable]*variable
	used  []*variable // the originals, in order
}

func (a *applier) bindTwin(v *variable) (*variable, error) {
	twin, err := resolve(a.source, a.table, v.node)
	if err != nil {
		return nil, err
	}
	twin.factor, twin.levels = v.factor, v.levels
	return twin, a.bind(twin)
}

func (a *applier) twin(v *variable) (twin *variable, err error) {
	if a.twins[v] == nil {
		a.twins[v], err = a.bindTwin(v)
		a.used = append(a.used, v)
	}
	return a.twins[v], err
}

func (a *applier) twinBlocks(blocks []block) (twins []block, err error) {
	for _, b := range blocks {
		b.parts = slices.Clone(b.parts)
		for i, p := range b.parts {
			if b.parts[i].variable, err = a.twin(p.variable); err != nil {
				return nil, err
			}
		}
		twins = append(twins, b)
	}
	return twins, nil
}

func (a *applier) load(blocks []block) error {
	twins := make([]*variable, len(a.used))
	for i, v := range a.used {
		twins[i] = a.twins[v]
	}
	if err := a.keepCompleteRows(twins); err != nil {
		return err
	}
	if err := checkSize(len(a.Names), a.Rows); err != nil {
		return err
	}
	for k, twin := range twins {
		if err := a.checkFinite(twin); err != nil {
			return err
		}
		if !twin.factor {
			continue
		}
		twin.codes, _ = a.recode(a.used[k], twin)
		if i := slices.Index(twin.codes, NewLevel); i >= 0 {
			return invalid.Errorf("%s: %.200s has the level %.60q, which no row of the fit has; its levels are %s",
				a.Where(i), twin.label, twin.spelling(a.rows[i]), twin.listLevels())
		}
	}
	return a.checkInteractions(blocks)
}

// spelling returns a factor's value in a row, as it was written or computed.
func (v *variable) spelling(row int32) string {
	if v.cells != nil {
		return v.cells.Text(int(row))
	}
	return v.level(v.values[0](row))
}

// recode finds the twin's values among the levels of v. One that is spelled like no
// level may still equal one as a number, since spreadsheets respell numbers. Respelled
// describes the first that did so and differs by more than a decimal mark or a ".0".
func (a *applier) recode(v, twin *variable) (codes []int32, respelled warning.Warning) {
	byText, byValue := map[string]int32{}, map[float64]int32{}
	spellings := make([]string, len(v.levels))
	for i, code := range v.codes {
		if spellings[code] != "" {
			continue
		}
		row := a.from.rows[i]
		spellings[code] = v.spelling(row)
		byText[spellings[code]] = code
		if x := number(v.cells, row); !math.IsNaN(x) {
			if _, taken := byValue[x]; taken {
				code = NewLevel
			}
			byValue[x] = code
		}
	}
	plain := func(s string) string { return strings.TrimSuffix(strings.Replace(s, ",", ".", 1), ".0") }
	codes = make([]int32, a.Rows)
	for i, row := range a.rows {
		text := twin.spelling(row)
		code, ok := byText[text]
		if !ok {
			if code, ok = byValue[number(twin.cells, row)]; !ok {
				code = NewLevel
			}
			if code != NewLevel && respelled.Code == "" && !v.cells.Logical() && plain(text) != plain(spellings[code]) {
				respelled = warning.Respelled(a.Where(i), text, spellings[code], v.label)
			}
		}
		codes[i] = code
	}
	return codes, respelled
}

// number returns the value of a cell, or NaN if it has none that is surely exact.
func number(c *table.Column, row int32) float64 {
	if c == nil || math.Abs(c.Number(int(row))) >= 1e15 {
		return math.NaN()
	}
	return c.Number(int(row))
}

// place returns each row's level in a group term.
func (a *applier) place(g grouping, term Group) ([]int32, error) {
	// Levels and combinations of them are numbered as the data meet them.
	old, index := make([]int32, a.from.Rows), make([]int32, a.Rows)
	for _, v := range g.factors {
		twin, err := a.bindTwin(v)
		if err != nil {
			return nil, err
		}
		codes, respelled := a.recode(v, twin)
		if respelled.Code != "" {
			a.warn(respelled)
		}
		known := map[[2]int32]int32{}
		for i, code := range v.codes {
			key := [2]int32{old[i], code}
			if _, ok := known[key]; !ok {
				known[key] = int32(len(known))
			}
			old[i] = known[key]
		}
		for i, code := range codes {
			var ok bool
			if index[i], ok = known[[2]int32{index[i], code}]; !ok {
				index[i] = NewLevel
			}
		}
	}
	level := make([]int32, len(term.Levels))
	for i, k := range old {
		level[k] = term.Index[i]
	}
	var lines []string
	for i, k := range index {
		if k == NewLevel {
			lines = append(lines, a.Where(i))
		} else {
			index[i] = level[k]
		}
	}
	if lines != nil {
		a.note(table.Note{Code: CodeNewGroups, Message: fmt.Sprintf("%d of %d rows have a new level of %s, whose effects are integrated over (%s)",
			len(lines), a.Rows, g.name, show.List(lines, 3, ", "))})
	}
	return index, nil
}

// numberFresh gives rows of one new level one number. A row whose group is missing is alone in it.
func (a *applier) numberFresh(g grouping, index []int32) ([]int32, error) {
	labels := make([]string, a.Rows)
	for _, v := range g.factors {
		twin, err := a.bindTwin(v)
		if err != nil {
			return nil, err
		}
		for i, row := range a.rows {
			if twin.cells.Missing(int(row)) {
				labels[i] += strconv.Itoa(i)
			}
			labels[i] += strconv.Quote(twin.spelling(row))
		}
	}
	fresh, numbers := make([]int32, a.Rows), map[string]int32{}
	for i, label := range labels {
		if index[i] != NewLevel {
			continue
		}
		if _, ok := numbers[label]; !ok {
			numbers[label] = int32(len(numbers))
		}
		fresh[i] = numbers[label]
	}
	return fresh, nil
}

// Given returns what a new response needs in each of some rows that Apply coded: its number
// of trials or its standard error, if d has such, and otherwise 1.
func (d *Design) Given(rows *Design) ([]float64, error) {
	n, what := d.left.se, "standard error"
	if d.Response.Trials != nil {
		n, what = trials(d.left.response), "number of trials"
	}
	if n == nil {
		return slices.Repeat([]float64{1}, rows.Rows), nil
	}
	if _, err := resolve(d.source, rows.table, n); err != nil {
		return nil, fmt.Errorf("an outcome needs its %s, %s: %w", what, n, err)
	}
	values, err := rows.evaluate(n)
	for i, v := range values {
		valid := v > 0 && is.Finite(v)
		if d.Response.Trials != nil {
			values[i], valid = wholeCount(v)
		}
		if !valid {
			return nil, invalid.Errorf("%s: an outcome needs its %s, but %s is %v", rows.Where(i), what, n, v)
		}
	}
	return values, err
}

// trials returns n for cbind(s, n - s), since new rows may lack s, and otherwise the sum of the two.
func trials(counts *expr.Node) *expr.Node {
	successes, failures := unwrap(counts.Args[0]), unwrap(counts.Args[1])
	if failures.Is("-") && len(failures.Args) == 2 && unwrap(failures.Args[1]).String() == successes.String() {
		return failures.Args[0]
	}
	return &expr.Node{Kind: expr.Chain, At: counts.At, Args: []*expr.Node{successes, failures}, Ops: []expr.Op{{Text: "+"}}}
}
