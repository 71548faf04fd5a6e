#!/bin/sh
# Makes a small Debian with systemd and FRR in the directory $1, once.
set -eu
root=$1
[ ! -e "$root/complete" ] || exit 0
rm -rf "$root"
mkdir -p "$root.cache"

fetch() { (cd "$root.cache" && apt-get download -qq "$@" 2>/dev/null); }
# shellcheck source=/dev/null
debootstrap --variant=minbase --cache-dir="$root.cache" --include=systemd,systemd-sysv,udev,kmod,iproute2,frr,make \
	"$(. /etc/os-release && echo "$VERSION_CODENAME")" "$root" >"$root.log" || { tail "$root.log" >&2; exit 1; }
# The cloud kernel has MPLS, and mounts an NVMe disk without an initramfs.
image=$(apt-cache depends linux-image-cloud-amd64 | awk '/Depends: linux-image/ { print $2 }')
fetch "$image"
dpkg-deb --fsys-tarfile "$root.cache/$image"_*.deb | tar -x --keep-directory-symlink -C "$root"
chroot "$root" depmod "${image#linux-image-}"
rm -f "$root"/var/cache/apt/archives/*.deb "$root/etc/systemd/system/multi-user.target.wants/frr.service"
touch "$root/complete"
