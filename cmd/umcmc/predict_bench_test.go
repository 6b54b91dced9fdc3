package main

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/testkit"
)

func BenchmarkPredict(b *testing.B) {
	for _, rows := range []int{1000, 10_000} {
		b.Run(fmt.Sprint(rows), func(b *testing.B) {
			rng, text := testkit.Rand(1), []byte("species,body_mass_g,bill_depth_mm")
			for i := range rows {
				text = fmt.Appendf(text, "\n%s,%.0f,%.1f", []string{"Adelie", "Gentoo"}[i%2], 4200+600*rng.NormFloat64(), 17+1.5*rng.NormFloat64())
			}
			args := []string{"fit", penguins, "--formula", "sex ~ species + body_mass_g + bill_depth_mm", "--family", "binomial", "--predict", "-"}
			for b.Loop() {
				require.Zero(b, run(b.Context(), args, strings.NewReader(string(text)), io.Discard, io.Discard))
			}
		})
	}
}
