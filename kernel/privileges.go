package kernel

import (
	"fmt"
	"strings"

	"golang.org/x/sys/unix"
)

// CheckPrivileges returns an error that names the capabilities that the process needs and lacks.
func CheckPrivileges() error {
	// Version 3 returns two sets of 32 capabilities. Those that we need are in the first.
	var sets [2]unix.CapUserData
	header := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}
	if err := unix.Capget(&header, &sets[0]); err != nil {
		return fmt.Errorf("reading capabilities: %w", err)
	}
	effective := sets[0].Effective

	var missing []string
	if effective&(1<<unix.CAP_NET_RAW) == 0 {
		missing = append(missing, "CAP_NET_RAW (to send OSPF packets)")
	}
	if effective&(1<<unix.CAP_NET_ADMIN) == 0 {
		missing = append(missing, "CAP_NET_ADMIN (to install routes)")
	}
	if len(missing) > 0 {
		return fmt.Errorf("missing %s; run as root, or grant them with: setcap cap_net_raw,cap_net_admin+ep BINARY",
			strings.Join(missing, " and "))
	}

	// In a user namespace a process can have every capability, but none applies to the network
	// namespace of its parent. Opening a raw socket shows that.
	probe, err := unix.Socket(unix.AF_INET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, unix.IPPROTO_RAW)
	if err != nil {
		return fmt.Errorf("CAP_NET_RAW does not apply to this network namespace: %w", err)
	}
	return unix.Close(probe)
}
