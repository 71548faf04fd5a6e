#!/bin/sh
# Usage: go.sh (build | test | run | list) ARGUMENT...
# Runs the go command with the settings of the shipped binary. Packages, labs and tests are all built through it, so
# they test what is shipped and share one set of compiled packages.
set -eu
command=$1
shift
version=${VERSION:-$("$(dirname "$0")/version.sh")}

# Only the race detector needs cgo.
case " $* " in
*" -race "*) export CGO_ENABLED=1 ;;
*) export CGO_ENABLED=0 ;;
esac

# The agent serves only HTTP/1, and most of the binary is resident, so it goes without HTTP/2.
exec "${GO:-go}" "$command" -trimpath -tags nethttpomithttp2 \
	-ldflags "-s -w -funcalign=16 -X ospfte/agent/internal/cli.version=$version" "$@"
