#!/bin/bash
# Runs the quick tests on each vector path that this CPU has.
source "$(dirname "$0")/common.sh"
scratch
go build -o "$tmp/umcmc" ./cmd/umcmc
for path in portable avx2 avx512; do
	if [[ $(UMCMC_VEC=$path "$tmp/umcmc" --version) == *"vector path $path)" ]]; then
		echo "UMCMC_VEC=$path"
		# The test cache does not see a variable that is read at start-up.
		UMCMC_VEC=$path go_test -short -count=1 ./...
	elif [ $path = portable ]; then
		fail "UMCMC_VEC=portable did not choose the portable path"
	else
		echo "This CPU has no $path."
	fi
done
