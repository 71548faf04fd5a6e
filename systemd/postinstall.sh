#!/bin/sh
# Starts nothing: when a machine begins to route is for its operator to say.
set -eu
prefix=${OSPFTE_PREFIX:-/usr}
command -v systemd-sysusers >/dev/null || exit 0
systemd-sysusers "$prefix/lib/sysusers.d/ospfte.conf"
systemd-tmpfiles --create "$prefix/lib/tmpfiles.d/ospfte.conf"
[ -d /run/systemd/system ] || exit 0

# upgrade VRF FILE
upgrade() {
	"$prefix/bin/ospfte" check --vrf "$1" "$2" >/dev/null && "$prefix/bin/ospfte" restart --vrf "$1" && return
	echo "The old version of ospfte keeps running. Mend the above, and run: ospfte restart --vrf $1" >&2
}

systemctl daemon-reload
vrfs=$(systemctl list-units --state=active --plain --no-legend 'ospfte@*' | sed -E 's/^ospfte@([^ ]*)\.service .*/\1/')
for vrf in $vrfs; do
	upgrade "$vrf" "/etc/ospfte/vrf-$vrf.toml"
done
if systemctl is-active --quiet ospfte; then
	upgrade default /etc/ospfte/ospfte.toml
elif [ -z "$vrfs" ]; then
	echo "To start routing, edit /etc/ospfte/ospfte.toml and run: systemctl enable --now ospfte"
fi
