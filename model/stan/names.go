package stan

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/umcmc/umcmc/internal/text/lazy"
)

// namePart is a part of a name such as u[1].2[3,4]: a variable, a list of indices, or a member.
var namePart = lazy.Regexp(`\[[^\]]*\]|\.?[^.\[]+`)

// A span is the indices from lo to hi.
type span struct{ lo, hi int }

// A selector picks by one part of a name: by its text, or by a span for each leading index.
type selector struct {
	text  string
	spans []span
}

// matches returns the indices of the names that a pattern picks: a name itself, its elements, or
// a slice as Stan writes it, such as M[1], M[,2] or v[2:4]. It returns nil for one that reaches
// past the end.
func matches(names []string, pattern string) (indices []int) {
	selectors := parsePattern(pattern)
	if selectors == nil {
		return nil
	}
	var reached bool
	for i, name := range names {
		if !strings.HasPrefix(name, selectors[0].text) {
			continue
		}
		if picked, atEnd := picks(selectors, name); picked {
			indices, reached = append(indices, i), reached || atEnd
		}
	}
	if !reached {
		return nil
	}
	return indices
}

// parsePattern returns nil if the pattern is malformed.
func parsePattern(pattern string) (selectors []selector) {
	parts := namePart().FindAllString(pattern, -1)
	if strings.Join(parts, "") != pattern || strings.HasPrefix(pattern, "[") {
		return nil
	}
	for _, part := range parts {
		if part[0] != '[' {
			selectors = append(selectors, selector{text: part})
			continue
		}
		var s selector
		for index := range strings.SplitSeq(part[1:len(part)-1], ",") {
			from, to, isRange := strings.Cut(index, ":")
			if !isRange {
				to = from
			}
			lo, hi := bound(from, 1), bound(to, math.MaxInt)
			if lo < 1 || hi < lo {
				return nil
			}
			s.spans = append(s.spans, span{lo, hi})
		}
		selectors = append(selectors, s)
	}
	return selectors
}

// bound reads an end of a span, which may be left open. It is 0 if it is no number.
func bound(text string, open int) int {
	if text == "" {
		return open
	}
	n, err := strconv.Atoi(text)
	if err != nil {
		return 0
	}
	return n
}

// picks reports whether the selectors pick a name, and whether it lies at the end of all their closed spans.
func picks(selectors []selector, name string) (picked, atEnd bool) {
	parts := namePart().FindAllString(name, len(selectors))
	if len(parts) < len(selectors) {
		return false, false
	}
	atEnd = true
	for i, s := range selectors {
		if s.spans == nil {
			if parts[i] != s.text {
				return false, false
			}
			continue
		}
		indices := path(parts[i])
		if parts[i][0] != '[' || len(indices) < len(s.spans) {
			return false, false
		}
		for j, span := range s.spans {
			index := bound(indices[j], 0)
			if index < span.lo || index > span.hi {
				return false, false
			}
			atEnd = atEnd && (index == span.hi || span.hi == math.MaxInt)
		}
	}
	return true, atEnd
}

// path splits the name u[1].2[3,4] into u, 1, 2, 3 and 4.
func path(name string) []string {
	return strings.FieldsFunc(name, func(r rune) bool { return strings.ContainsRune("[],.", r) })
}

// variables returns the names without their indices, each once.
func variables(names []string) (bare []string) {
	for _, name := range names {
		bare = append(bare, path(name)[0])
	}
	return slices.Compact(bare)
}

// stanNames turns BridgeStan's list into names as Stan prints them: b.2.3 is
// b[2,3], z.1.real is z[1].real, and the tuple element t:1.2 is t.1[2].
func stanNames(list string) []string {
	if list == "" {
		return nil
	}
	names := strings.Split(list, ",")
	for i, name := range names {
		members := strings.Split(name, ":")
		for j, member := range members {
			parts := strings.Split(member, ".")
			end := 1
			for end < len(parts) && strings.Trim(parts[end], "0123456789") == "" {
				end++
			}
			if end > 1 {
				parts[0] += "[" + strings.Join(parts[1:end], ",") + "]"
			}
			members[j] = strings.Join(slices.Delete(parts, 1, end), ".")
		}
		names[i] = strings.Join(members, ".")
	}
	return names
}
