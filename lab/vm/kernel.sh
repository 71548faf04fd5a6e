#!/bin/sh
# Usage: kernel.sh (fetch | path)
# "fetch" puts Debian's kernel in a folder of .tools, with the modules that lab/vm/modules lists. "path" prints that folder.
# Both do nothing if the running kernel has all those modules, since the tests then need no guest.
set -eu
PATH=$PATH:/usr/sbin:/sbin
cd "$(dirname "$0")/../.."
modules=$(sed 's/#.*//' lab/vm/modules | xargs)
guest=$PWD/.tools/vm-$(echo "$modules" | cksum | cut -d' ' -f1)

host_has_all() {
	for module in $modules; do
		[ -d "/sys/module/$module" ] ||
			grep -qs "/$module.ko" "/lib/modules/$(uname -r)/modules.builtin" ||
			return 1
	done
}

# take_kernel unpacks the kernel, which would take the guest seconds at every boot.
take_kernel() {
	xz_magic='\xfd7zXZ\x00'
	offset=$(LC_ALL=C grep -obUaP "$xz_magic" "$work/image/boot/vmlinuz-$release" | head -n 1 | cut -d: -f1)
	tail -c "+$((offset + 1))" "$work/image/boot/vmlinuz-$release" | xz -dc --single-stream >"$work/guest/vmlinux"
}

# take_modules copies the modules and their dependencies, and makes the index that modprobe reads.
take_modules() {
	depmod -b "$work/image" "$release"
	# shellcheck disable=SC2086 # a list of modules
	modprobe -C /dev/null -d "$work/image" -S "$release" --show-depends -a $modules >"$work/needed"
	files=$(sed -n "s|^insmod $work/image/*||p" "$work/needed" | sort -u)
	# shellcheck disable=SC2086 # a list of files
	(cd "$work/image" && cp --parents $files "lib/modules/$release"/modules.builtin* "lib/modules/$release/modules.order" "$work/guest")
	depmod -b "$work/guest" "$release"
}

fetch() {
	[ "$(id -u)" -ne 0 ] || apt-get update -qq
	image=$(apt-cache depends linux-image-amd64 2>/dev/null | awk '/Depends: linux-image/ { print $2 }')
	if [ -z "$image" ]; then
		echo "The lab needs more kernel modules. Load them with: sudo modprobe -a $modules" >&2
		exit 1
	fi
	release=${image#linux-image-}
	mkdir -p .tools
	work=$(mktemp -d "$PWD/.tools/fetch.XXXXXX")
	trap 'rm -rf "$work"' EXIT
	(cd "$work" && apt-get download -qq "$image" 2>/dev/null)
	dpkg-deb -x "$work"/*.deb "$work/image"
	[ -d "$work/image/lib" ] || ln -s usr/lib "$work/image/lib"

	mkdir "$work/guest"
	take_kernel
	take_modules
	mv -T "$work/guest" "$guest"
}

if host_has_all; then
	exit 0
fi
if [ "$1" = fetch ]; then
	[ -d "$guest" ] || fetch
elif [ -d "$guest" ]; then
	echo "$guest"
else
	echo "The guest's kernel is missing, or lacks a module. Run: lab/prerequisites.sh" >&2
	exit 1
fi
