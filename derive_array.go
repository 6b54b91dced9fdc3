package umcmc

import (
	"slices"
	"strconv"
	"strings"

	"github.com/umcmc/umcmc/internal/input/expr"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// total compiles mean() or sum(), whose argument is taken once for each element of its arrays.
func (s *scope) total(source expr.Source, call *expr.Node) (expr.Func[[]float64], error) {
	args, err := source.Arguments(call, "x")
	if err != nil {
		return nil, err
	}
	arrays := map[*expr.Node][]string{}
	count, err := s.findArrays(source, args[0], arrays, 0)
	if err != nil {
		return nil, err
	}
	if count == 0 {
		if _, err := s.compiler(source).Compile(args[0]); err != nil {
			return nil, err
		}
		return nil, source.Errorf(call.At, "%s() goes over an array, such as predict or predict[1:50]; the posterior mean of every quantity is reported anyway", call.Text)
	}
	terms := make([]expr.Func[[]float64], count)
	for k := range terms {
		compiler := s.compiler(source)
		leaf := compiler.Leaf
		compiler.Leaf = func(n *expr.Node) (expr.Func[[]float64], error) {
			if elements := arrays[n]; elements != nil {
				return leaf(&expr.Node{Kind: expr.Name, At: n.At, Text: elements[k]})
			}
			return leaf(n)
		}
		if terms[k], err = compiler.Compile(args[0]); err != nil {
			return nil, err
		}
	}
	divisor := 1.0
	if call.Is("mean") {
		divisor = float64(len(terms))
	}
	return func(values []float64) (sum float64) {
		for _, term := range terms {
			sum += term(values)
		}
		return sum / divisor
	}, nil
}

// findArrays records the elements of each array in n. It takes their number so far, which is
// 0 before the first array, and returns it.
func (s *scope) findArrays(source expr.Source, n *expr.Node, arrays map[*expr.Node][]string, count int) (int, error) {
	if n.Is("mean", "sum") {
		return 0, source.Errorf(n.At, "one mean() or sum() cannot hold another: derive the inner one first, under a name of its own")
	}
	if n.Kind == expr.Name && s.isArray(n.Text) {
		elements, err := s.elements(n.Text)
		switch {
		case err != nil:
			return 0, source.Errorf(n.At, "%w", err)
		case count > 0 && len(elements) != count:
			return 0, source.Errorf(n.At, "this has %d elements, and the array before it has %d", len(elements), count)
		}
		arrays[n] = elements
		return len(elements), nil
	}
	for _, arg := range n.Args {
		var err error
		if count, err = s.findArrays(source, arg, arrays, count); err != nil {
			return 0, err
		}
	}
	return count, nil
}

// splitElement takes apart a name such as M[1,2]. One without an index has none.
func splitElement(name string) (array string, index []string) {
	array, rest, ok := strings.Cut(name, "[")
	if !ok || !strings.HasSuffix(rest, "]") {
		return name, nil
	}
	index = strings.Split(strings.TrimSuffix(rest, "]"), ",")
	for i := range index {
		index[i] = strings.TrimSpace(index[i])
	}
	return array, index
}

// readRange reads an index such as 1:50.
func readRange(index string) (from, to int, ok bool) {
	first, last, _ := strings.Cut(index, ":")
	from, errFrom := strconv.Atoi(strings.TrimSpace(first))
	to, errTo := strconv.Atoi(strings.TrimSpace(last))
	return from, to, errFrom == nil && errTo == nil
}

// isArray reports whether a name is no quantity's, but an array's or that of a range or a slice of one.
func (s *scope) isArray(name string) bool {
	if _, ok := s.find(name); ok {
		return false
	}
	array, index := splitElement(name)
	several := index == nil || slices.ContainsFunc(index, func(part string) bool {
		_, _, isRange := readRange(part)
		return isRange || part == ""
	})
	return several && slices.ContainsFunc(s.names, func(other string) bool { return strings.HasPrefix(other, array+"[") })
}

// elements returns the names that an array or a part of one stands for, in the order in which they are reported.
func (s *scope) elements(name string) (found []string, err error) {
	array, want := splitElement(name)
	for _, other := range s.names {
		otherArray, index := splitElement(other)
		if otherArray != array || index == nil {
			continue
		}
		if want == nil { // an ordered model has predict[1] before predict[1,low], and means the first kind
			want = make([]string, len(index))
		}
		if slices.EqualFunc(want, index, matchesIndex) {
			found = append(found, other)
		}
	}
	if found == nil {
		return nil, invalid.Errorf("no quantity matches %.80s", name)
	}
	// A range with a gap would pair the wrong elements, or give a mean of fewer than it says.
	for place, part := range want {
		from, to, isRange := readRange(part)
		seen := map[string]bool{}
		for _, element := range found {
			_, index := splitElement(element)
			seen[index[place]] = true
		}
		for k := from; isRange && k <= to; k++ {
			if !seen[strconv.Itoa(k)] {
				return nil, invalid.Errorf("the range %s includes %d, but %.80s has no such element", part, k, array)
			}
		}
	}
	return found, nil
}

func matchesIndex(want, index string) bool {
	from, to, isRange := readRange(want)
	if !isRange {
		return want == "" || want == index
	}
	k, err := strconv.Atoi(index)
	return err == nil && k >= from && k <= to
}
