#!/bin/sh
# The account stays, so that no later one inherits its files.
set -eu
[ "$1" != purge ] || rm -rf /var/lib/ospfte
[ ! -d /run/systemd/system ] || systemctl daemon-reload
