package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestEvidence(t *testing.T) {
	dir, page := filepath.Join(t.TempDir(), "run"), filepath.Join(t.TempDir(), "report.html")
	whole := succeed(t, small("--evidence", "--precision", "0.05", "--json")...)
	require.Contains(t, whole, `"log_evidence":{"mean":-`)
	for _, shard := range []string{"0/2", "1/2"} {
		succeed(t, small("--evidence", "--precision", "0.05", "--dir", dir, "--shard", shard)...)
	}
	require.Equal(t, whole, succeed(t, "summary", dir, "--json"))

	value := parse(t, whole).LogEvidence.String()
	require.Contains(t, succeed(t, "summary", dir, "--report", page), value)
	html, err := os.ReadFile(page)
	require.NoError(t, err)
	require.Contains(t, string(html), value)
}
