#!/bin/sh
# Usage: kernel.sh (fetch | path)
# "fetch" puts Debian's kernel in .tools/vm, with the modules that lab/vm/modules lists. "path" prints that folder.
# Both do nothing if the running kernel has all those modules, since the tests then need no guest.
set -eu
cd "$(dirname "$0")/../.."
guest=$PWD/.tools/vm
modules=$(sed 's/#.*//' lab/vm/modules | xargs)

# A module's file name may have dashes where its name has underscores.
file_pattern() { echo "$1" | sed 's/[-_]/[-_]/g'; }

host_has_all() {
	for module in $modules; do
		[ -d "/sys/module/$(echo "$module" | tr - _)" ] ||
			grep -qs "/$(file_pattern "$module").ko" "/lib/modules/$(uname -r)/modules.builtin" ||
			return 1
	done
}

# take copies a module to the guest's folder after its dependencies, and lists it in the order of loading.
# It runs in a subshell, so that each level of the recursion has its own variables.
take() (
	pattern=$(file_pattern "$1")
	if grep -qx "$pattern.ko" "$work/order" || find "$work/image" -name modules.builtin -exec grep "/$pattern.ko" {} + >/dev/null; then
		return
	fi
	file=$(find "$work/image" -name "$pattern.ko*")
	if [ -z "$file" ]; then
		echo "Debian's kernel has no module $1; correct lab/vm/modules." >&2
		exit 1
	fi
	xz -dcf "$file" >"$guest/$1.ko"
	for dependency in $(tr '\0' '\n' <"$guest/$1.ko" | LC_ALL=C sed -n 's/^depends=//p' | tr , ' '); do
		take "$dependency"
	done
	echo "$1.ko" >>"$work/order"
)

fetch() {
	[ "$(id -u)" -ne 0 ] || apt-get update -qq
	image=$(apt-cache depends linux-image-amd64 2>/dev/null | awk '/Depends: linux-image/ { print $2 }')
	if [ -z "$image" ]; then
		echo "The tests need more kernel modules. Load them with: sudo modprobe -a $modules" >&2
		exit 1
	fi
	work=$(mktemp -d)
	trap 'rm -rf "$work"' EXIT
	(cd "$work" && apt-get download -qq "$image" 2>/dev/null)
	dpkg-deb -x "$work"/*.deb "$work/image"

	mkdir -p "$guest"
	cp "$work"/image/boot/vmlinuz-* "$guest/vmlinuz"
	touch "$work/order"
	for module in $modules; do
		take "$module"
	done
	cp "$work/order" "$guest/order"
	echo "$modules" >"$guest/fetched"
}

is_fetched() { [ "$(cat "$guest/fetched" 2>/dev/null)" = "$modules" ]; }

if host_has_all; then
	exit 0
fi
if [ "$1" = fetch ]; then
	is_fetched || fetch
elif is_fetched; then
	echo "$guest"
else
	echo "The guest's kernel is missing, or lacks a module. Run: lab/prerequisites.sh" >&2
	exit 1
fi
