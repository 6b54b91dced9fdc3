// Package show writes numbers and names for people to read.
package show

import (
	"fmt"
	"strconv"
	"strings"
)

// Point writes a vector for a message, cut short if it is long.
func Point(x []float64) string {
	const most = 12
	parts := make([]string, 0, most+1)
	for _, v := range x[:min(len(x), most)] {
		parts = append(parts, strconv.FormatFloat(v, 'g', 6, 64))
	}
	if len(x) > most {
		parts = append(parts, fmt.Sprintf("… %d more", len(x)-most))
	}
	return "[" + strings.Join(parts, ", ") + "]"
}
