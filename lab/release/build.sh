#!/bin/sh
# Prints the folder under .tools that holds the tree of the pinned release, with its binary in bin/.
# The first call unpacks and builds it.
set -eu
cd "$(dirname "$0")/../.."
commit=$(cat lab/release/commit)
tree=$PWD/.tools/release-$commit

if [ ! -d "$tree" ]; then
	if ! git cat-file -e "$commit^{commit}"; then
		echo "The tests compare this tree with the release $commit, which is not in its git history." >&2
		echo "Work in a git clone. If it is a shallow one, run: git fetch --unshallow" >&2
		exit 1
	fi
	mkdir -p .tools
	stage=$(mktemp -d "$tree.XXXXXX")
	trap 'rm -rf "$stage"' EXIT
	git archive "$commit" | tar -x -C "$stage"
	MAKEFLAGS='' make -s -C "$stage" build VERSION="$commit" >&2
	chmod 755 "$stage"
	# The folder appears only when it is complete. Another run may have finished first.
	mv -T "$stage" "$tree" 2>/dev/null || [ -d "$tree" ]
fi
echo "$tree"
