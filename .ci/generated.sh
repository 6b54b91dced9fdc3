#!/bin/bash
# Checks that the generated assembly is what its generator writes.
source "$(dirname "$0")/common.sh"
scratch
copy_tree "$tmp"
rm "$tmp"/internal/numeric/vec/{kernels*,dispatch_amd64.s,powers.go}
go -C "$tmp" generate ./internal/numeric/vec
diff -rq internal/numeric/vec "$tmp/internal/numeric/vec" || fail "run: go generate ./internal/numeric/vec"
echo "The generated files are up to date."
