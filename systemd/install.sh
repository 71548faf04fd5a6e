#!/bin/sh
# Usage: [PREFIX=/usr/local] [DESTDIR=] install.sh [install [BINARY] | uninstall]
# Packages are staged by this too, so every way of installing gives the same files.
set -eu
here=$(dirname "$0")
: "${PREFIX:=/usr/local}" "${DESTDIR:=}"
binary=${2:-$here/ospfte}
config=$DESTDIR/etc/ospfte/ospfte.toml

# Calls $1 with the mode, the place below PREFIX, and a command that prints the contents.
each_file() {
	$1 755 bin/ospfte cat "$binary"
	$1 644 lib/systemd/system/ospfte.service localized ospfte.service
	$1 644 lib/systemd/system/ospfte@.service localized ospfte@.service
	$1 644 lib/sysusers.d/ospfte.conf localized sysusers.conf
	$1 644 lib/tmpfiles.d/ospfte.conf localized tmpfiles.conf
	$1 644 share/ospfte/ospfte.toml localized ospfte.toml
	$1 644 share/ospfte/sysctl.conf localized sysctl.conf
	$1 644 share/ospfte/modules-load.conf localized modules-load.conf
	$1 644 share/man/man8/ospfte.8.gz manual
	$1 644 share/bash-completion/completions/ospfte completion bash
	$1 644 "share/zsh/$zsh/_ospfte" completion zsh
	$1 644 share/fish/vendor_completions.d/ospfte.fish completion fish
}
# Only Debian's own tree has a different name for it.
zsh=site-functions
[ "$PREFIX" != /usr ] || [ "${FORMAT:-$([ ! -e /etc/debian_version ] || echo deb)}" != deb ] || zsh=vendor-completions

localized() { sed -E "s#/usr/(bin|share)/ospfte#$PREFIX/\1/ospfte#" "$here/$1"; }
manual() { localized ospfte.8 | gzip -9n; }
completion() { "${NATIVE:-$binary}" completion "$1"; } # NATIVE stands in for a binary of another architecture

# A rename replaces even a binary that is running.
put() {
	mode=$1 target=$DESTDIR$PREFIX/$2
	shift 2
	mkdir -p "$(dirname "$target")"
	"$@" >"$target.new"
	chmod "$mode" "$target.new"
	mv -f "$target.new" "$target"
}
remove() { rm -f "$DESTDIR$PREFIX/$2"; }
hook() { [ -n "$DESTDIR" ] || OSPFTE_PREFIX=$PREFIX sh "$here/$1.sh" "$2"; }

umask 022
case ${1:-install} in
install)
	each_file put
	[ -d "${config%/*}" ] || install -d -m 750 "${config%/*}"
	[ -e "$config" ] || [ -L "$config" ] || install -m 640 "$here/ospfte.toml" "$config"
	hook postinstall configure
	;;
uninstall)
	hook preremove remove
	each_file remove
	rmdir "$DESTDIR$PREFIX/share/ospfte" 2>/dev/null || true
	hook postremove remove
	;;
*)
	echo "usage: $0 [install [BINARY] | uninstall]" >&2
	exit 2
	;;
esac
