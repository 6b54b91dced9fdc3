# Sourced by every script here. It moves to the repository's root.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

module=$(go list -m)
tools=${UMCMC_TOOLS:-${XDG_CACHE_HOME:-$HOME/.cache}/umcmc-tools}

fail() {
	echo "FAIL: $*" >&2
	exit 1
}

# scratch makes the folder $tmp, which goes when the script ends.
scratch() {
	tmp=$(mktemp -d)
	trap 'rm -rf "$tmp"' EXIT
}

# tool PACKAGE@VERSION prints the path of that program, installing it if need be.
tool() {
	local package=${1%@*}
	local dir=$tools/${package##*/}-${1#*@}
	[ -x "$dir/${package##*/}" ] || GOBIN=$dir go install "$1" >&2 || return
	echo "$dir/${package##*/}"
}
golangci_lint=github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
apidiff=golang.org/x/exp/cmd/apidiff@v0.0.0-20261211212107-2c960c75c82f

# files lists what git holds or would add, so that a check also works before a commit.
files() {
	git ls-files --cached --others --exclude-standard -- "$@" | while read -r file; do
		[ ! -e "$file" ] || echo "$file"
	done
}

# copy_tree DIR copies those files.
copy_tree() {
	mkdir -p "$1"
	files | tar -cf - -T - | tar -xf - -C "$1"
}

modules() { files 'go.mod' '*/go.mod' | xargs -n 1 dirname; }

# go_test is go test that fails on a skipped test.
go_test() { go test -json "$@" | go run ./.ci/testlog; }
