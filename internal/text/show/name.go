package show

import (
	"strconv"
	"strings"
	"unicode"
)

// Name quotes text that holds control characters, which a terminal would obey.
func Name(text string) string {
	if strings.ContainsFunc(text, unicode.IsControl) {
		return strconv.Quote(text)
	}
	return text
}
