#!/bin/bash
# Checks that imports follow .ci/layers.txt, and that the core links no edge.
source "$(dirname "$0")/common.sh"

go list -f '{{.ImportPath}} {{join .Imports " "}}' ./... | awk -v module="$module" '
	function local(path) { return path == module ? "." : substr(path, length(module) + 2) }
	function layer(path) { return local(path) ~ /^(bench|examples)\// ? 1000 : level[local(path)] }
	function bad(text) { print "FAIL: " text; status = 1 }
	NR == FNR { if (!/^#/) for (i = 1; i <= NF; i++) level[$i] = FNR; next }
	{
		if (!layer($1)) bad(local($1) " is not in .ci/layers.txt")
		for (i = 2; i <= NF; i++) {
			if (index($i "/", module "/") == 1 && layer($1) && layer($i) >= layer($1))
				bad(local($1) " imports " local($i) ", which is not above it in .ci/layers.txt")
			if ($i ~ /^gonum.org\/v1\/plot/ && local($1) != "report")
				bad(local($1) " imports " $i "; only report may plot")
		}
	}
	END { exit status }' .ci/layers.txt -

core=(. ./coupling ./kernel/... ./lagged ./estimator ./diagnostics ./tune ./model ./slurm)
# gonum itself imports x/tools, for a set type.
edges=$(go list -deps -f '{{with .Module}}{{.Path}}{{end}}' "${core[@]}" | sort -u |
	sed -E "\#^($module|gonum.org/v1/gonum|golang.org/x/(sync|sys|tools))\$#d")
[ -z "$edges" ] || fail "the core links" $edges
echo "Imports follow the layout."
