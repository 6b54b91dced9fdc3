package slurm

import (
	"slices"
	"strings"

	"github.com/umcmc/umcmc/internal/validate/invalid"
)

const (
	ownArray = "umcmc makes the array and waits for it"
	noJob    = "it would submit nothing to run"
)

// refused are the options of sbatch that break what the package relies on.
var refused = []struct{ name, letter, why string }{
	{"array", "a", ownArray},
	{"wrap", "", ownArray},
	{"wait", "W", ownArray},
	{"quiet", "Q", "it would hide the job's number"},
	{"uid", "", "umcmc looks for the tasks among this user's"},
	{"test-only", "", noJob},
	{"external", "", noJob},
	{"help", "h", noJob},
	{"usage", "", noJob},
	{"version", "V", noJob},
}

// These options never take the next word as their value.
const bareLetters = "HOsv"

var bareNames = []string{
	"consolidate-segments", "contiguous", "exclusive", "get-user-env", "hold", "ignore-pbs", "nice", "no-kill", "no-requeue",
	"oom-kill-step", "overcommit", "oversubscribe", "parsable", "propagate", "reboot", "requeue", "resv-ports", "spread-job",
	"spread-segments", "stepmgr", "use-min-nodes", "verbose",
}

// option is a flag of sbatch, by its name or its letter.
type option struct{ name, letter, value string }

// readFlags checks the user's flags, and returns the list of clusters that they name.
// It reads them as getopt does, so -HQ is two options and --qui is --quiet.
func readFlags(words []string) (clusters string, err error) {
	for i := 0; i < len(words); i++ {
		word := words[i]
		if !strings.HasPrefix(word, "-") || strings.Trim(word, "-") == "" {
			return "", invalid.Errorf("%q cannot be passed to sbatch: it is neither a flag nor the value of one", word)
		}
		o, open := readOption(word)
		for _, r := range refused {
			if o.name != "" && strings.HasPrefix(r.name, o.name) || o.letter != "" && o.letter == r.letter {
				return "", invalid.Errorf("the flag %s cannot be passed to sbatch, since %s", word, r.why)
			}
		}
		// A plugin may add options that take no value, so a flag is never taken for one.
		switch last := i+1 == len(words); {
		case open && !last && !strings.HasPrefix(words[i+1], "-"):
			i++
			o.value = words[i]
		case open && last && o.letter != "":
			return "", invalid.Errorf("the flag %s for sbatch has no value", word)
		}
		if o.letter == "M" || o.name == "clusters" || o.name == "cluster" {
			clusters = o.value
		}
	}
	return clusters, nil
}

// readOption returns the one option in a word that may matter, and whether the next
// word may be its value.
func readOption(word string) (o option, open bool) {
	if long, ok := strings.CutPrefix(word, "--"); ok {
		name, value, given := strings.Cut(long, "=")
		return option{name: name, value: value}, !given && !slices.Contains(bareNames, name)
	}
	rest := strings.TrimLeft(word[1:], bareLetters)
	if rest == "" {
		return o, false
	}
	return option{letter: rest[:1], value: rest[1:]}, len(rest) == 1 && rest != "k"
}
