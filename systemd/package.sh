#!/bin/sh
# Usage: package.sh ARCH (deb | rpm | tar)...
# The Makefile runs it, and gives VERSION, MAINTAINER, NFPM, DIST and GO.
set -eu
arch=$1
shift
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
mkdir -p "$DIST"
dist=$(cd "$DIST" && pwd)

# Small MIPS routers have no floating-point unit.
case $arch in armv7) goarch=arm ARCH=arm7 ;; *) goarch=$arch ARCH=$arch ;; esac
GOARCH=$goarch GOARM=7 GOMIPS=softfloat systemd/go.sh build -o "$stage/ospfte" ./agent/cmd/ospfte

for format; do
	if [ "$format" = tar ]; then
		name=ospfte-$VERSION-linux-$arch
		mkdir "$stage/$name"
		cp "$stage/ospfte" systemd/ospfte.* systemd/ospfte@.service systemd/*.conf \
			systemd/install.sh systemd/post*.sh systemd/preremove.sh "$stage/$name"
		tar -czf "$dist/$name.tar.gz" --owner=0 --group=0 -C "$stage" "$name"
	else
		FORMAT=$format NATIVE=bin/ospfte PREFIX=/usr DESTDIR=$stage/$format systemd/install.sh install "$stage/ospfte"
		cp systemd/nfpm.yaml systemd/post*.sh systemd/preremove.sh "$stage/$format"
		(cd "$stage/$format" && ARCH=$ARCH "$NFPM" package --packager "$format" --target "$dist")
	fi
done
