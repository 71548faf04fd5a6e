#!/bin/sh
# An operator's life with the service, in the guest that run.sh boots. FRR is the neighbor, in a namespace.
set -u
[ -d /test/clone ] || { echo "This is for the guest of: make test-install" >&2; exit 2; }
config=/etc/ospfte/ospfte.toml
passed=0

fail() {
	echo "FAIL $1"
	cat /tmp/output
	journalctl --no-pager -n 40 -u ospfte -u 'ospfte@*'
	echo "$passed passed, 1 failed"
	exit 1
}
# check NAME SCRIPT
check() {
	(set -e; eval "$2") >/tmp/output 2>&1
	# shellcheck disable=SC2181 # in a condition, set -e would have no effect
	[ $? -eq 0 ] || fail "$1"
	echo "ok   $1"
	passed=$((passed + 1))
}
await() {
	for _ in $(seq 60); do "$@" && return; sleep 1; done
	return 1
}
not() { ! "$@"; }
property() { systemctl show --value -p "$1" ospfte; }
routed() { ip route show table "$1" 10.255.0.2 | grep -q 10.0.1.2; }
neighbor_routes() { ip -n peer route show 10.255.0.1 | grep -q 10.0.1.1; }
peered() { routed main && routed 8934 && neighbor_routes; }
runs_binary_on_disk() { cmp "/proc/$(property MainPID)/exe" "$1"; }
restarted() { [ "$(property NRestarts)" = "$1" ] && systemctl is-active ospfte; }
reports() { property StatusText | grep '1 full neighbor'; }

# without_flap COMMAND: neither router loses its route to the other, until a dead interval after the command.
without_flap() {
	ip monitor route >/tmp/here &
	here=$!
	ip -n peer monitor route >/tmp/there &
	there=$!
	sleep 1
	"$@"
	sleep 11
	kill $here $there
	not grep 'Deleted 10.255.0.[12]' /tmp/here /tmp/there
	peered
}
crash() {
	kill -9 "$(property MainPID)"
	await restarted 1
}

start_neighbor() {
	ip netns add peer
	ip link add link0 type veth peer name link0 netns peer
	printf '%s\n' 'addr add 10.0.1.1/24 dev link0' 'addr add 10.255.0.1/32 dev lo' 'link set link0 up' | ip -batch -
	printf '%s\n' 'addr add 10.0.1.2/24 dev link0' 'addr add 10.255.0.2/32 dev lo' 'link set link0 up' 'link set lo up' | ip -n peer -batch -
	cat >/etc/frr/zebra.conf <<-END
		interface link0
		 link-params
		  enable
		  max-bw 1.25e8
		  max-rsv-bw 1.25e8
	END
	cat >/etc/frr/ospfd.conf <<-END
		interface link0
		 ip ospf network point-to-point
		 ip ospf hello-interval 1
		 ip ospf dead-interval 10
		router ospf
		 ospf router-id 10.255.0.2
		 network 10.0.0.0/8 area 0
		 capability opaque
		 graceful-restart helper enable
		 mpls-te on
		 mpls-te router-address 10.255.0.2
	END
	install -d -o frr -g frr /run/frr
	for daemon in zebra ospfd; do ip netns exec peer /usr/lib/frr/$daemon -d -f /etc/frr/$daemon.conf; done
}
add_class() { printf '[[qos-class]]\nname = "%s"\ndscp = %d\nbandwidth = "1Mbit"\n' "$1" "$2" >>$config; }
configure() {
	cat >>$config <<-END
		[[interface]]
		name = "link0"
		network = "point-to-point"
		hello-interval = "1s"
		dead-interval = "10s"
		bandwidth = "1Gbit"
	END
	add_class video 34
}
vrf_property() { systemctl show --value -p "$2" "ospfte@$1"; }
start_in_vrf() {
	printf 'router-id = "10.254.0.1"\n[[interface]]\nname = "%s"\n' "$1" >"/etc/ospfte/vrf-$1.toml"
	systemctl enable --now "ospfte@$1"
}
vrf_waits() { vrf_property "$1" StatusText | grep "waiting for VRF $1"; }

check 'FRR starts' start_neighbor
check 'the package installs, and starts nothing' 'dpkg -i /test/1/*.deb; not systemctl is-active ospfte; not systemctl is-enabled ospfte'
check 'the unit is sound, and rated 2.0 or lower' 'systemd-analyze security --offline=true --threshold=20 /usr/lib/systemd/system/ospfte.service'
tail -n 1 /tmp/output
check 'the examples turn on forwarding and MPLS' '
	/lib/systemd/systemd-sysctl /usr/share/ospfte/sysctl.conf; grep 1 /proc/sys/net/ipv4/ip_forward
	/lib/systemd/systemd-modules-load /usr/share/ospfte/modules-load.conf; test -d /sys/module/mpls_iptunnel'
check 'the service starts with the example' 'systemctl enable --now ospfte; ospfte show status'
check 'it has its own user and two capabilities' '
	grep "^Uid:.$(id -u ospfte)" /proc/$(property MainPID)/status; grep "^CapEff:.0*3000$" /proc/$(property MainPID)/status'
check 'it peers with FRR and installs a class route' 'configure; systemctl reload ospfte; await peered; await reports'
check 'it sets up MPLS' 'await grep 1 /proc/sys/net/mpls/conf/link0/input'
check 'other users reach neither socket nor configuration' '
	runuser -u nobody -- ospfte show status 2>&1 | grep -i "permission\|root"; not runuser -u nobody -- cat $config'
check 'a reload adds a class' 'add_class voice 46; systemctl reload ospfte; await routed 8946'
check 'a bad reload fails, and changes nothing' '
	echo nonsense >>$config; not systemctl reload ospfte; sed -i "\$d" $config; peered; restarted 0'
check 'a crash loses no route' 'without_flap crash'
check 'the unit for VRFs is rated alike, and starts before its VRF exists' '
	systemd-analyze security --threshold=20 ospfte@red; start_in_vrf red; start_in_vrf vrf-blue; await vrf_waits red'
check 'a waiting agent takes a reload' 'systemctl reload ospfte@red; await vrf_waits red'
check 'its agents route once the VRFs are there' '
	ip link add red up type vrf table 10; ip link add vrf-blue up type vrf table 20
	await ospfte --vrf red show status; await ospfte --vrf vrf-blue show status; systemctl reload ospfte@red'
check 'stopping one unit leaves the sockets of the others' '
	systemctl stop ospfte@red; ospfte --vrf vrf-blue show status; ospfte show status
	systemctl restart ospfte; ospfte --vrf vrf-blue show status; await peered'
check 'an upgrade loses no route, and keeps process and configuration' '
	pid=$(property MainPID); cp $config /tmp/config; without_flap dpkg -i /test/2/*.deb
	runs_binary_on_disk /usr/bin/ospfte; ospfte version | grep "^ospfte 2,"; test "$pid" = "$(property MainPID)"; cmp $config /tmp/config'
check 'the upgrade has reached the VRF too' 'cmp /proc/$(vrf_property vrf-blue MainPID)/exe /usr/bin/ospfte'
check 'removal withdraws the routes, and keeps the configuration' '
	dpkg -r ospfte; not systemctl is-active ospfte; not routed main; not routed 8934; await not neighbor_routes; test -e $config'
check 'removal has stopped the agent of the VRF' 'not systemctl is-active ospfte@vrf-blue; test -z "$(ip rule | grep vrf-blue)"'
check 'a purge leaves no file' 'rm /etc/ospfte/vrf-*.toml; dpkg -P ospfte; test -z "$(find /etc /usr /run /var/lib -name "*ospfte*" -not -path "/run/systemd/*")"'
check 'make install peers too' 'make -C /test/clone install; configure; systemctl enable --now ospfte; await peered'
check 'a second make install restarts, and keeps the configuration' '
	cp $config /tmp/config; make -C /test/clone install; await runs_binary_on_disk /usr/local/bin/ospfte; cmp $config /tmp/config; await ospfte show status'
check 'make uninstall leaves no program' '
	make -C /test/clone uninstall; not routed main; test -z "$(find /usr /etc/systemd -name "*ospfte*")"; test -e $config'
echo "$passed passed, 0 failed"
