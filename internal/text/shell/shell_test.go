package shell

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/testkit"
)

func TestShellGetsTheSameWords(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		testkit.Missing(t, "this test needs a POSIX shell")
	}
	pieces := []string{"a", "'", `"`, `\`, "$X", "`", " ", "\n", "\r", "#", "*", "~", "=", ";", "(", "é", "\xff", "%", "-"}
	rng := testkit.Rand(1)
	words := make([]string, 2000)
	for i := range words {
		for range rng.IntN(6) {
			words[i] += pieces[rng.IntN(len(pieces))]
		}
	}
	line := Join(words...)
	assert.NotContains(t, line, "\r\n")
	assert.NotContains(t, line, "\n#")
	out, err := exec.Command("sh", "-c", `printf '%s\0' `+line).Output()
	require.NoError(t, err)
	assert.Equal(t, append(words, ""), strings.Split(string(out), "\x00"))
}
