// Package shell writes commands for a POSIX shell.
package shell

import "strings"

const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-./:,+"

// The empty quotes mean nothing to a shell. They are for sbatch, which refuses a script
// with "\r\n" in it and takes a line that starts with '#' for a directive.
var escaper = strings.NewReplacer("'", `'\''`, "\r", "\r''", "\n", "\n''")

// Join returns a command line that gives a shell these words, whatever they contain.
func Join(words ...string) string {
	quoted := make([]string, len(words))
	for i, w := range words {
		quoted[i] = w
		if w == "" || strings.Trim(w, plain) != "" {
			quoted[i] = "'" + escaper.Replace(w) + "'"
		}
	}
	return strings.Join(quoted, " ")
}
