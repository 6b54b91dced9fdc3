#!/bin/bash
# Runs each go and sh block of the given pages, by default README.md and docs/*.md.
# A go block is a whole program. The sh blocks of a page run in order, each in a new
# shell, at the root of a copy of the repository, with umcmc on the PATH.
source "$(dirname "$0")/common.sh"
scratch
[ $# != 0 ] || set -- README.md docs/*.md

copy_tree "$tmp/tree"
mkdir "$tmp/bin" "$tmp/blocks"
go build -o "$tmp/bin/" ./cmd/umcmc
export PATH=$tmp/bin:$PATH GOBIN=$tmp/bin

count=0 failed=0
for page in "$@"; do
	blocks=$(awk -v prefix="$tmp/blocks/${page//\//-}" '
		open && /^ *```/ { open = 0; next }
		/^ *```/ {
			open = 1; indent = index($0, "`"); kind = substr($1, 4); file = ""
			if (kind == "bash" || kind == "shell") kind = "sh"
			if (kind == "go" || kind == "sh") print file = prefix "-line-" NR "." kind
			next
		}
		# The whole suite and CI itself are run once, by .ci/run.
		kind == "sh" && /^[^#]*(go test( +-[^ ]+)* +\.\/\.\.\.|\.ci\/(run|[a-z]+\.sh))/ { $0 = ":" }
		open && file { print substr($0, indent) >file }' "$page")
	for block in $blocks; do
		case $block in
		*.go) command=(go run "$block") ;;
		*.sh) command=(bash -euo pipefail "$block") ;;
		esac
		count=$((count + 1)) SECONDS=0
		if (cd "$tmp/tree" && timeout 600 "${command[@]}") </dev/null >"$tmp/log" 2>&1; then
			echo "ok   ${block##*/} ($SECONDS s)"
		else
			echo "FAIL ${block##*/}"
			tail -n 30 "$tmp/log"
			failed=$((failed + 1))
		fi
	done
done
[ $count != 0 ] || fail "no block was found"
[ $failed = 0 ] || fail "$failed of $count blocks"
