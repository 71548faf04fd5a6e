# shellcheck shell=sh
# need COMMAND PACKAGE installs a Debian package that has no daemon, or says to.
PATH=$PATH:/usr/sbin:/sbin
need() {
	command -v "$1" >/dev/null && return
	if [ "$(id -u)" -ne 0 ] || ! command -v apt-get >/dev/null; then
		echo "This test needs $1. On Debian or Ubuntu: sudo apt-get install $2" >&2
		exit 1
	fi
	apt-get update -qq
	DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$2"
}
