#!/bin/sh
# Usage: prerequisites.sh [demo-sr]
# Installs what the tests or that demo need and the machine lacks, or says what to install.
set -eu
purpose=${1:-tests}
PATH=$PATH:/usr/sbin:/sbin

missing=
need() { command -v "$1" >/dev/null || missing="$missing $2"; }
need /usr/lib/frr/ospfd frr
if [ "$purpose" = tests ]; then
	need tshark tshark
	need gcc "gcc libc6-dev" # the race detector needs a C compiler
	need chromium chromium
fi

# The demo of segment routing takes a guest only for want of MPLS.
may_need_guest() { [ "$purpose" = tests ] || [ ! -d /proc/sys/net/mpls ]; }
if may_need_guest; then
	need qemu-system-x86_64 qemu-system-x86
	need modprobe kmod
	need xz xz-utils
	# The guest has these too, and the labs use them.
	need bird bird2
	need ip iproute2
	need nft nftables
	need ping iputils-ping
	need sysctl procps
	need wg wireguard-tools
fi

fetch_kernel() { ! may_need_guest || "$(dirname "$0")/vm/kernel.sh" fetch; }
if [ -z "$missing" ]; then
	fetch_kernel
	exit
fi

if [ "$(id -u)" -ne 0 ] || ! command -v apt-get >/dev/null; then
	echo "The lab needs more programs. On Debian or Ubuntu, install them with:" >&2
	echo "    sudo apt-get install$missing" >&2
	exit 1
fi

# Debian starts a daemon on installing it, and none may run outside the lab.
policy=/usr/sbin/policy-rc.d
if [ ! -e $policy ]; then
	trap 'rm -f $policy' EXIT
	printf '#!/bin/sh\nexit 101\n' >$policy
	chmod +x $policy
fi
apt-get update -qq
# shellcheck disable=SC2086 # a list of packages
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
if command -v systemctl >/dev/null; then
	case $missing in *frr*) systemctl disable frr 2>/dev/null || true ;; esac
	case $missing in *bird2*) systemctl disable bird 2>/dev/null || true ;; esac
fi
fetch_kernel
