#!/bin/bash
# Installs what the checks need. The Debian packages need root.
source "$(dirname "$0")/common.sh"

missing=()
for package in gcc libc6-dev git iproute2 llvm-19 qemu-user libc6-arm64-cross munge slurm-client slurmctld slurmd python3 r-base-core r-cran-digest r-cran-glmmtmb r-cran-jsonlite r-cran-mass r-cran-metadat r-cran-posterior r-cran-survival; do
	[ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
done

if [ ${#missing[@]} != 0 ]; then
	# Debian starts a package's daemon unless this hook forbids it. One that the
	# machine already has is left as it is.
	hook=/usr/sbin/policy-rc.d
	if [ ! -e $hook ]; then
		trap 'rm -f $hook' EXIT
		printf '#!/bin/sh\nexit 101\n' >$hook
		chmod +x $hook
	fi
	status=0
	$hook slurmd start || status=$?
	[ $status = 101 ] || fail "$hook lets daemons start; install these yourself: ${missing[*]}"
	apt-get update -qq
	DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}"
fi

go mod download
tool "$golangci_lint"
tool "$apidiff"
