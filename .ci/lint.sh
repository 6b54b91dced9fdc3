#!/bin/bash
# Runs gofmt, go vet, golangci-lint and go mod tidy on every module, tests included.
source "$(dirname "$0")/common.sh"
lint=$(tool "$golangci_lint")
config=$PWD/.golangci.yml

unformatted=$(files '*.go' | xargs gofmt -l)
[ -z "$unformatted" ] || fail "gofmt would change:" $unformatted

for dir in $(modules); do
	packages=(./...)
	# The pattern ./... passes over folders that start with a dot.
	[ "$dir" != . ] || packages+=(./.ci/*/)
	(
		cd "$dir"
		echo "module in $dir"
		go vet "${packages[@]}"
		"$lint" run --allow-parallel-runners --config "$config" "${packages[@]}"
		go mod tidy -diff
	)
done
