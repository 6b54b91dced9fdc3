#!/bin/bash
# Checks that the generated assembly is what its generator writes.
source "$(dirname "$0")/common.sh"
scratch
copy_tree "$tmp"
rm "$tmp"/internal/vec/{kernels*,dispatch_amd64.s,powers.go}
go -C "$tmp" generate ./internal/vec
diff -rq internal/vec "$tmp/internal/vec" || fail "run: go generate ./internal/vec"
echo "The generated files are up to date."
