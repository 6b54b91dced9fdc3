package store

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Part is the replicas whose index leaves the remainder Index when divided by Count.
// A replica stays in its part when a run is extended.
type Part struct{ Index, Count int }

// Whole is the part that has every replica.
var Whole = Part{0, 1}

const (
	partFormat = "shard-%d-of-%d."
	fileSuffix = ".jsonl"
)

// Len returns how many of the first n replicas are in the part.
func (p Part) Len(n int) int {
	if p.Index >= n {
		return 0
	}
	return (n-1-p.Index)/p.Count + 1
}

// Parts returns, in order, which of count parts the given replicas are in.
func Parts(replicas []int, count int) []int {
	parts := map[int]bool{}
	for _, i := range replicas {
		parts[i%count] = true
	}
	return slices.Sorted(maps.Keys(parts))
}

func (p Part) newFileName() string {
	return fmt.Sprintf(partFormat, p.Index, p.Count) + token() + fileSuffix
}

func parseFileName(name string) (p Part, ok bool) {
	_, err := fmt.Sscanf(name, partFormat, &p.Index, &p.Count)
	return p, err == nil && strings.HasSuffix(name, fileSuffix)
}
