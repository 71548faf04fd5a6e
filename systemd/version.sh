#!/bin/sh
# Prints a version that dpkg and rpm sort by age: 1.2.0 at the tag v1.2.0, 1.2.0+3.gabc1234 three commits on.
cd "$(dirname "$0")/.." || exit
if [ ! -e .git ] || ! commit=$(git describe --always --exclude '*' 2>/dev/null); then
	echo 0.0.0
elif tag=$(git describe --tags --match 'v[0-9]*' 2>/dev/null); then
	echo "${tag#v}" | sed -E 's/-([0-9]+)-(g[0-9a-f]+)$/+\1.\2/; s/-/~/g'
else
	echo "0.0.0+$(git rev-list --count HEAD).g$commit"
fi
