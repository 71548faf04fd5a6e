#!/bin/sh
# The first process of the guest. It runs /job, prints its exit status for the host, and ends the guest.
export PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin

set_up() {
	mkdir -p /proc /sys /dev /run /tmp /var/tmp /etc/pam.d /etc/frr &&
		ln -s /run /var/run &&
		mount -t proc proc /proc &&
		mount -t sysfs sysfs /sys &&
		mount -t devtmpfs dev /dev &&
		ln -s /proc/self/fd /dev/fd &&
		ln -s fd/0 /dev/stdin &&
		ln -s fd/1 /dev/stdout &&
		ln -s fd/2 /dev/stderr &&
		stty -onlcr &&
		echo 'root:x:0:0::/:/bin/sh' >/etc/passwd &&
		printf 'root:x:0:\nfrrvty:x:0:root\n' >/etc/group &&
		printf '%s sufficient pam_permit.so\n' auth account >/etc/pam.d/frr &&
		touch /etc/frr/vtysh.conf &&
		modprobe -a tun mpls_router mpls_iptunnel && # nothing asks the kernel for these
		ip link set lo up
}

set_up && bash /job </dev/null
echo "the guest's exit status is $?"
stty onlcr # waits until the console has sent everything
echo b >/proc/sysrq-trigger
