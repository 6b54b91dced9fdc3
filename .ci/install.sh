#!/bin/bash
# Installs the last commit as a user would, from a git URL and from a source archive,
# and runs the main job with the command and with the library.
source "$(dirname "$0")/common.sh"
tmp=$(mktemp -d)
trap 'chmod -R u+w "$tmp"; rm -rf "$tmp"' EXIT
repository=$PWD

git init -q --bare "$tmp/umcmc.git"
git -C "$tmp/umcmc.git" fetch -q --update-shallow "$repository" HEAD:refs/heads/main
git -C "$tmp/umcmc.git" symbolic-ref HEAD refs/heads/main
git archive --prefix=umcmc/ -o "$tmp/umcmc.tar.gz" HEAD
cp examples/data/penguins.csv "$tmp"
cd "$tmp"

# new_module DIR enters a new module with a user's program in it.
new_module() {
	mkdir "$tmp/$1"
	cd "$tmp/$1"
	cp "$repository/.ci/user/main.go" .
	go mod init example.com/user
}

# main_job BIN checks that the command and the user's program give the same result.
main_job() {
	"$1/umcmc" --help | grep 'Fit a Bayesian regression'
	"$1/umcmc" fit ../penguins.csv --formula 'sex ~ species + body_mass_g + bill_depth_mm' --family binomial --json >command.json
	go run . ../penguins.csv >library.json
	cmp command.json library.json
	grep -Eq '"name":"bill_depth_mm","mean":1\.(6[89]|70)' command.json || fail "a wrong result: $(cat command.json)"
}

echo "From a source archive"
tar -xzf umcmc.tar.gz
GOBIN=$tmp/archive-bin go -C umcmc install ./cmd/umcmc
"$tmp/archive-bin/umcmc" --version | grep -E '^umcmc commit [0-9a-f]+ of'
new_module archive-user
go mod edit -replace "$module=$tmp/umcmc"
go mod tidy
main_job "$tmp/archive-bin"

echo "From a git URL"
# git is sent to the local repository, and allowed nowhere else. The module cache is a
# new one, so that a commit under test stays out of the real one, which supplies the rest.
GOPROXY=file://$(go env GOMODCACHE)/cache/download,$(go env GOPROXY)
export GOPROXY GOMODCACHE=$tmp/modules GOPRIVATE=$module GIT_ALLOW_PROTOCOL=file
export GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0=url.file://$tmp/umcmc.git.insteadOf GIT_CONFIG_VALUE_0=https://$module
GOBIN=$tmp/git-bin go install "$module/cmd/umcmc@main"
"$tmp/git-bin/umcmc" --version | grep -E '^umcmc v[0-9]'
new_module git-user
go get "$module@main"
go mod tidy
main_job "$tmp/git-bin"
