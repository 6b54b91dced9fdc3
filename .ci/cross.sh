#!/bin/bash
# Builds for the other systems, without cgo.
source "$(dirname "$0")/common.sh"
scratch
for target in linux/arm64 darwin/arm64 windows/amd64; do
	echo "$target"
	export CGO_ENABLED=0 GOOS=${target%/*} GOARCH=${target#*/}
	go build -o "$tmp/" ./cmd/umcmc
	go vet ./... # which also compiles the tests
done

echo "linux, static"
export GOOS=linux GOARCH=$(go env GOHOSTARCH)
go build -tags nostan -o "$tmp/static" ./cmd/umcmc
if grep -qa 'ld-linux' "$tmp/static"; then fail "with the tag nostan the command still needs a dynamic loader"; fi
if said=$("$tmp/static" stan model.so data.json --seed 1 2>&1); then fail "umcmc stan succeeded without Stan"; fi
grep -q 'tag nostan' <<<"$said" || fail "umcmc stan does not say why it is missing: $said"
