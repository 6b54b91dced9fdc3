#!/bin/bash
# Fails on an incompatible change to the exported API or to the command's flags.
# To record a new baseline: bash .ci/api.sh record
source "$(dirname "$0")/common.sh"
scratch
diff_api=$(tool "$apidiff")

go build -o "$tmp/umcmc" ./cmd/umcmc
for command in "" fit stan summary; do
	# Keeps each flag's names, its argument and its default.
	"$tmp/umcmc" $command --help | awk -v command="umcmc${command:+ $command}" '
		/Flags:$/ { flags = 1; next }
		flags && /^ +-/ {
			sub(/^ +/, "")
			fallback = match($0, /\(default [^)]*\)$/) ? " " substr($0, RSTART) : ""
			sub(/   .*/, "")
			print command, $0 fallback
		}'
done | LC_ALL=C sort >"$tmp/flags.txt"

if [ "${1:-}" = record ]; then
	GOFLAGS=-trimpath "$diff_api" -m -w .ci/api.export "$module"
	cp "$tmp/flags.txt" .ci/flags.txt
	echo "Recorded .ci/api.export and .ci/flags.txt."
	exit
fi

[ -s .ci/api.export ] && [ -s .ci/flags.txt ] || fail "there is no baseline; run: bash .ci/api.sh record"
# apidiff exits with 0 whatever it finds.
broken=$("$diff_api" -m -incompatible .ci/api.export "$module" 2>"$tmp/log") || fail "$(cat "$tmp/log")"
# Programs have no API.
broken=$(sed -E "\#^- (package $module|\.)/(bench|examples|cmd)/#d" <<<"$broken")
[ -z "$broken" ] || fail "incompatible changes to the API:"$'\n'"$broken"
lost=$(LC_ALL=C comm -23 .ci/flags.txt "$tmp/flags.txt")
[ -z "$lost" ] || fail "flags that are gone or changed:"$'\n'"$lost"
echo "The API and the flags are compatible with the baseline."
