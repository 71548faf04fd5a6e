#!/bin/sh
# Boots a Debian under QEMU, without a network card, and has it run scenario.sh.
set -eu
. lab/install/need.sh
if [ "$(id -u)" -ne 0 ] || [ "$(dpkg --print-architecture 2>/dev/null)" != amd64 ]; then
	echo "This test makes its guest with debootstrap, so it needs root on Debian for amd64." >&2
	exit 1
fi
need debootstrap debootstrap
need qemu-system-x86_64 qemu-system-x86
need mke2fs e2fsprogs

work=$PWD/.tools/install
root=$work/root
unshare --mount lab/install/guest.sh "$root"
trap 'rm -rf "$work/disk" "$root/test"' EXIT
rm -rf "$root/test"
mkdir "$root/test"
cp lab/install/scenario.sh "$root/test"
for version in 1 2; do "$MAKE" -s deb VERSION=$version DIST="$root/test/$version"; done
git clone -q . "$root/test/clone"
"$MAKE" -s -C "$root/test/clone" build

cat >"$root/etc/systemd/system/scenario.service" <<UNIT
[Unit]
Requires=multi-user.target
After=multi-user.target
SuccessAction=poweroff-immediate
FailureAction=poweroff-immediate
[Service]
ExecStart=/bin/sh /test/scenario.sh
StandardOutput=tty
TTYPath=/dev/ttyS1
UNIT
mke2fs -q -F -t ext4 -d "$root" "$work/disk" 1G >/dev/null
timeout 15m qemu-system-x86_64 -accel tcg -m 1024 -nic none -display none -no-reboot -serial "file:$work/console" -serial stdio \
	-drive "file=$work/disk,format=raw,if=none,id=disk,cache=unsafe" -device nvme,drive=disk,serial=0 -kernel "$root"/boot/vmlinuz-* \
	-append 'root=/dev/nvme0n1 rw console=ttyS0 quiet panic=-1 mitigations=off systemd.unit=scenario.service' </dev/null | tee "$work/results"
grep -q ' passed, 0 failed' "$work/results" || { tail "$work/console" >&2; exit 1; }
