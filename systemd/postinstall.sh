#!/bin/sh
# Starts nothing: when a machine begins to route is for its operator to say.
set -eu
prefix=${OSPFTE_PREFIX:-/usr}
command -v systemd-sysusers >/dev/null || exit 0
systemd-sysusers "$prefix/lib/sysusers.d/ospfte.conf"
systemd-tmpfiles --create "$prefix/lib/tmpfiles.d/ospfte.conf"
[ -d /run/systemd/system ] || exit 0

systemctl daemon-reload
if ! systemctl is-active --quiet ospfte; then
	echo "To start routing, edit /etc/ospfte/ospfte.toml and run: systemctl enable --now ospfte"
elif ! { "$prefix/bin/ospfte" check /etc/ospfte/ospfte.toml >/dev/null && "$prefix/bin/ospfte" restart; }; then
	echo "The old version of ospfte keeps running. Mend the above, and run: ospfte restart" >&2
fi
