#!/bin/sh
# dpkg says "remove" and rpm "0". Anything else is an upgrade, which the agent runs through.
set -eu
case $1 in remove | 0) ;; *) exit 0 ;; esac
[ ! -d /run/systemd/system ] || ! systemctl is-active --quiet ospfte || systemctl stop ospfte
[ ! -d /run/systemd/system ] || systemctl stop 'ospfte@*'
systemctl disable --quiet ospfte ospfte@.service 2>/dev/null || true
