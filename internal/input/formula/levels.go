package formula

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/umcmc/umcmc/internal/input/expr"
	"github.com/umcmc/umcmc/internal/input/table"
	"github.com/umcmc/umcmc/internal/text/show"
)

// findLevels finds the levels that a factor has in the rows used.
func (d *Design) findLevels(v *variable) error {
	if v.cells != nil {
		var notes []table.Note
		v.levels, v.codes, notes = v.cells.Factor(d.rows)
		d.note(notes...)
	} else {
		d.computeLevels(v)
	}
	for _, call := range v.orders {
		args, _ := arguments(d.source, call)
		var order []int32
		var err error
		switch {
		case call.Is("relevel"):
			order, err = d.relevel(v, call, args[1])
			v.declared = nil
		case len(args) > 1 && args[1] != nil:
			order, err = d.givenOrder(v, args[1])
		default:
			continue
		}
		if err != nil {
			return err
		}
		v.reorder(order)
	}
	return nil
}

// level names a computed value. As in R, values that agree to 15 digits are one level.
func (v *variable) level(x float64) string {
	switch {
	case v.logical && x == 0:
		return "FALSE"
	case v.logical:
		return "TRUE"
	case x == 0:
		return "0"
	}
	return fmt.Sprintf("%.15g", x)
}

func (d *Design) computeLevels(v *variable) {
	values := make([]float64, d.Rows)
	for i, row := range d.rows {
		values[i] = v.values[0](row)
	}
	code := map[float64]int32{}
	for _, x := range slices.Compact(slices.Sorted(slices.Values(values))) {
		if label := v.level(x); len(v.levels) == 0 || label != v.levels[len(v.levels)-1] {
			v.levels = append(v.levels, label)
		}
		code[x] = int32(len(v.levels) - 1)
	}
	v.codes = make([]int32, d.Rows)
	for i, x := range values {
		v.codes[i] = code[x]
	}
}

// reorder puts level order[k] in place k.
func (v *variable) reorder(order []int32) {
	levels, place := make([]string, len(order)), make([]int32, len(order))
	for k, old := range order {
		levels[k], place[old] = v.levels[old], int32(k)
	}
	for i, old := range v.codes {
		v.codes[i] = place[old]
	}
	v.levels = levels
}

func upTo(n int) []int32 {
	s := make([]int32, n)
	for i := range s {
		s[i] = int32(i)
	}
	return s
}

func (v *variable) listLevels() string {
	quoted := make([]string, len(v.levels))
	for i, level := range v.levels {
		quoted[i] = fmt.Sprintf("%.40q", level)
	}
	return show.List(quoted, 8, ", ")
}

// indexOf finds a level that the formula names, or returns -1. A level that is a
// number may be spelled in another way.
func (v *variable) indexOf(level string) int {
	i := slices.Index(v.levels, level)
	if x, err := strconv.ParseFloat(level, 64); i < 0 && err == nil && v.cells != nil && v.cells.Numeric() {
		return slices.Index(v.levels, table.FormatNumber(x))
	}
	return i
}

func (d *Design) relevel(v *variable, call, ref *expr.Node) ([]int32, error) {
	if ref == nil {
		return nil, d.source.Errorf(call.At, `relevel() needs the baseline, as in ref = %.40q`, v.levels[0])
	}
	first := -1
	switch ref.Kind {
	case expr.String:
		first = v.indexOf(ref.Text)
	case expr.Number:
		first = slices.IndexFunc(upTo(len(v.levels)), func(k int32) bool { return float64(k+1) == ref.Value })
	}
	if first < 0 {
		return nil, d.source.Errorf(ref.At, "the baseline must be a level in quotes, or its position; the levels are %s", v.listLevels())
	}
	return slices.Insert(slices.Delete(upTo(len(v.levels)), first, first+1), 0, int32(first)), nil
}

// listed reads the levels of c("low", "high"), 1:5 or a mix of those, each with its place in the formula.
func (d *Design) listed(list *expr.Node) (levels []string, places []int, err error) {
	items := list.Args
	if list.Is(":") {
		items = []*expr.Node{list}
	} else if !list.Is("c") {
		return nil, nil, d.source.Errorf(list.At, `expected the levels in order, as in c("low", "high") or 1:5`)
	}
	for _, n := range items {
		x, isNumber := literal(n)
		switch {
		case isNumber:
			levels = append(levels, table.FormatNumber(x))
		case n.Kind == expr.String || n.Kind == expr.Truth:
			levels = append(levels, n.Text)
		case n.Is(":"):
			from, okFrom := literal(n.Args[0])
			to, okTo := literal(n.Args[1])
			if !okFrom || !okTo || len(n.Args) > 2 || float64(len(levels))+math.Abs(to-from) > MaxColumns {
				return nil, nil, d.source.Errorf(n.At, "expected a range of numbers such as 1:5, with at most %d levels", MaxColumns)
			}
			for k := range int(math.Abs(to-from)) + 1 {
				levels = append(levels, table.FormatNumber(from+math.Copysign(float64(k), to-from)))
			}
		default:
			return nil, nil, d.source.Errorf(n.At, "expected a level in quotes, or a number")
		}
		places = append(places, slices.Repeat([]int{n.At}, len(levels)-len(places))...)
	}
	return levels, places, nil
}

// givenOrder reads the argument levels. Those that no row has are kept only in v.declared.
func (d *Design) givenOrder(v *variable, list *expr.Node) ([]int32, error) {
	levels, places, err := d.listed(list)
	if err != nil {
		return nil, err
	}
	if len(levels)*len(v.levels) > MaxCells {
		return nil, d.source.Errorf(list.At, "there are too many levels to put in order")
	}
	place, seen := make([]int, len(v.levels)), map[string]bool{}
	for k, level := range levels {
		if i := v.indexOf(level); i >= 0 {
			place[i], levels[k] = k+1, v.levels[i]
		}
		if seen[levels[k]] {
			return nil, d.source.Errorf(places[k], "this level is given twice")
		}
		seen[levels[k]] = true
	}
	if i := slices.Index(place, 0); i >= 0 {
		return nil, d.source.Errorf(list.At, "%.60q (%s) is not among these levels", v.levels[i], d.Where(slices.Index(v.codes, int32(i))))
	}
	v.declared = levels
	order := upTo(len(place))
	slices.SortFunc(order, func(a, b int32) int { return cmp.Compare(place[a], place[b]) })
	return order, nil
}

// makesOrdered reports a call that in R gives polynomial contrasts.
func (d *Design) makesOrdered(call *expr.Node) bool {
	if !call.Is("factor") {
		return call.Is("ordered")
	}
	args, _ := arguments(d.source, call)
	on, ok := flag(args[2], false)
	return on || !ok
}

// ordered reports whether the order of the levels means more than the alphabet.
func (v *variable) ordered() bool {
	return v.cells == nil || !isText(v.cells) || slices.ContainsFunc(v.orders, func(call *expr.Node) bool {
		return slices.ContainsFunc(call.Args, func(arg *expr.Node) bool { return arg.Is("c", ":") })
	})
}
