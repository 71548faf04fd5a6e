#!/bin/sh
# Installs what the tests need and the machine lacks, or says what to install.
set -eu
PATH=$PATH:/usr/sbin:/sbin

missing=
need() { command -v "$1" >/dev/null || missing="$missing $2"; }
need /usr/lib/frr/ospfd frr
need bird bird2
need tshark tshark
need ip iproute2
need nft nftables
need gcc "gcc libc6-dev" # the race detector needs a C compiler
need chromium chromium
need qemu-system-x86_64 qemu-system-x86

# The tests of MPLS boot Debian's kernel, unless this one has it.
fetch_kernel() {
	guest=$(dirname "$0")/../.tools/vm
	[ -d /proc/sys/net/mpls ] || [ -e "$guest/mpls_router.ko" ] && return
	mkdir -p "$guest"
	cd "$guest"
	[ "$(id -u)" -ne 0 ] || apt-get update -qq
	image=$(apt-cache depends linux-image-amd64 2>/dev/null | awk '/Depends: linux-image/ { print $2 }')
	if [ -z "$image" ]; then
		echo "The tests need MPLS. Load it with: sudo modprobe -a mpls_router mpls_iptunnel" >&2
		exit 1
	fi
	apt-get download -qq "$image" 2>/dev/null
	dpkg-deb --fsys-tarfile ./*.deb | tar -x --wildcards --transform 's|.*/||;s|vmlinuz.*|vmlinuz|' \
		'*/vmlinuz*' '*/veth.ko*' '*/ip_tunnel.ko*' '*/mpls_router.ko*' '*/mpls_iptunnel.ko*'
	rm ./*.deb
	for module in ./*.ko.xz; do [ ! -e "$module" ] || xz -d "$module"; done
}
(fetch_kernel)
[ -n "$missing" ] || exit 0

if [ "$(id -u)" -ne 0 ] || ! command -v apt-get >/dev/null; then
	echo "The tests need more programs. On Debian or Ubuntu, install them with:" >&2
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
