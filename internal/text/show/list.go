package show

import (
	"fmt"
	"strings"
)

// List joins the items with sep, and only counts those after the first most.
func List(items []string, most int, sep string) string {
	if len(items) > most {
		items = append(items[:most:most], fmt.Sprintf("and %d more", len(items)-most))
	}
	return strings.Join(items, sep)
}
