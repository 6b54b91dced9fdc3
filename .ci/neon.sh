#!/bin/bash
# Checks the arm64 path on any machine: its encodings, its estimated speed, and under
# emulation its tests and a fit of each family.
source "$(dirname "$0")/common.sh"
scratch
data=${UMCMC_REFERENCE:?must name the folder of reference data}/data/glm

# The generator encodes each vector instruction itself, and puts what it meant in a comment.
grep -w WORD internal/numeric/vec/kernels_arm64.s | sort -u >"$tmp/words"
sed -E 's|.* // ||' "$tmp/words" >"$tmp/meant"
sed -E 's|.*\$0x(..)(..)(..)(..).*|0x\4 0x\3 0x\2 0x\1|' "$tmp/words" |
	llvm-mc-19 --disassemble -triple=aarch64 -mattr=+v8a |
	sed -E '/^\s*\.text$/d; s|\s*//.*||; s/^\s+//; s/\s+/ /g' >"$tmp/read"
diff "$tmp/meant" "$tmp/read" || fail "LLVM reads the instructions above otherwise"
echo "LLVM reads all $(wc -l <"$tmp/read") distinct instructions as they were meant."

go run ./bench/neon

emulator=(qemu-aarch64 -L /usr/aarch64-linux-gnu)
go build -o "$tmp/native" ./cmd/umcmc
go build -o "$tmp/testlog" ./.ci/testlog
export CGO_ENABLED=0 GOARCH=arm64
go build -o "$tmp/arm64" ./cmd/umcmc
emulated_test() { go test -json -count=1 -exec "${emulator[*]}" "$@" | "$tmp/testlog"; }
emulated_test -short ./internal/numeric/vec
emulated_test -run 'Exp|Log|Design|Lower|Elementwise' ./internal/numeric/vec

# agrees REFERENCE FILE FLAG... fits the file under emulation, and compares with the reference.
agrees() {
	local reference=$1
	shift
	"${emulator[@]}" "$tmp/arm64" fit "$@" --seed 1 --precision 0.03 --json >"$tmp/fit.json"
	python3 - "$reference" "$tmp/fit.json" "${*:2}" <<'END'
import json, math, sys

want, got = (json.load(open(path)) for path in sys.argv[1:3])
pairs = list(zip(want["estimates"], got["estimates"], strict=True))
errors = max(abs(g["mean"] - w["mean"]) / math.hypot(g["se"], w["se"]) for w, g in pairs)
spread = max(abs(g["sd"] / w["sd"] - 1) for w, g in pairs)
print(f"{sys.argv[3]}: the worst mean is {errors:.1f} standard errors off, and the worst sd {spread:.1%}")
if any(w["name"] != g["name"] for w, g in pairs) or got["warnings"] or not (errors < 4 and spread < 0.1):
    sys.exit(f"FAIL: the fit is {got}")
END
}

[[ $("${emulator[@]}" "$tmp/arm64" --version) == *"vector path neon)" ]] || fail "arm64 did not choose the neon path"
field() { python3 -c 'import json, sys; print(json.load(sys.stdin)[sys.argv[1]])' "$2" <"$data/$1.json"; }
for name in kidiq radon penguins cbpp warpbreaks roaches; do
	agrees "$data/$name.json" "$data/$name.csv" --formula "$(field $name formula)" --family "$(field $name family)"
done

# With no stored posterior, the reference is a finer fit on this machine's own path.
agrees_with_native() {
	"$tmp/native" fit "$@" --seed 2 --json >"$tmp/native.json"
	agrees "$tmp/native.json" "$@"
}
agrees_with_native "$data/penguins.csv" --formula 'sex ~ body_mass_g + bill_depth_mm' --family binomial --link probit
agrees_with_native "$data/kidiq.csv" --formula 'kid_score ~ mom_hs + mom_iq' --family student
agrees_with_native "$data/warpbreaks.csv" --formula 'breaks ~ wool + tension' --family gamma
agrees_with_native "$data/warpbreaks.csv" --formula 'breaks | cens(breaks > 40) ~ wool + tension' --family weibull
agrees_with_native "$data/warpbreaks.csv" --formula 'breaks | cens(breaks > 40) ~ wool + tension' --family lognormal
agrees_with_native "$data/warpbreaks.csv" --formula 'breaks/100 ~ wool + tension' --family beta
agrees_with_native "$data/roaches.csv" --formula 'y ~ treatment + senior' --family zero_inflated_poisson
agrees_with_native "$data/german.csv" --formula 'instalment ~ duration + age' --family ordered
agrees_with_native "$data/german.csv" --formula 'good ~ account + history + savings + employment + personal + age' --family binomial
