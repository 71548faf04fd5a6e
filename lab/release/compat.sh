#!/bin/sh
# Usage: compat.sh APIDIFF
# Fails if a package outside lab/ has changed incompatibly since the pinned release. "make compat" runs it.
set -eu
apidiff=$(realpath "$1")
cd "$(dirname "$0")/../.."
release=$(lab/release/build.sh)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# apidiff reads compiled packages. With these settings it finds those of the shipped binary in the build cache.
export CGO_ENABLED=0 GOFLAGS="${GOFLAGS:-} -trimpath -tags=nethttpomithttp2"

# The lab is not released. Without it in the old module, today's lab counts as an addition.
if [ ! -e "$release/api" ]; then
	cp -R "$release" "$work/tree"
	rm -r "$work/tree/lab"
	(cd "$work/tree" && "$apidiff" -m -w "$work/api" ospfte)
	mv "$work/api" "$release/api"
fi

# apidiff exits with 0 whatever it finds, and names every internal package on standard error.
if ! "$apidiff" -m -incompatible "$release/api" ospfte >"$work/changes" 2>"$work/errors"; then
	cat "$work/errors" >&2
	exit 1
fi
if [ -s "$work/changes" ]; then
	echo "These changes break programs written for the release $(cat lab/release/commit):" >&2
	cat "$work/changes" >&2
	echo "Keep each released name as it is, and add a new one beside it." >&2
	exit 1
fi
