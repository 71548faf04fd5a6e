#!/bin/sh
# Runs the codecs' tests on a 32-bit and on a big-endian processor, emulated.
set -eu
. lab/install/need.sh
need qemu-mips qemu-user

export CGO_ENABLED=0 GOARM=7 GOMIPS=softfloat
for GOARCH in arm mips; do
	export GOARCH
	echo "$GOARCH:"
	"$GO" test -short -count=1 -exec "qemu-$GOARCH" ./ospf/wire ./te/... ./pcc/pcep
	# An emulated process cannot make namespaces. The seeds of the netlink codec open no socket, and a fuzz flag has TestMain make none.
	"$GO" test -count=1 -exec "qemu-$GOARCH" -run '^FuzzRouteMessage$' -fuzztime 1x ./kernel
done
