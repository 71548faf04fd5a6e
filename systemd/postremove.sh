#!/bin/sh
# The account stays, so that no later one inherits its files.
set -eu
[ "$1" != purge ] || rm -rf /var/lib/ospfte /var/lib/ospfte-vrf
rmdir /run/ospfte-vrf 2>/dev/null || true
[ ! -d /run/systemd/system ] || systemctl daemon-reload
