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
