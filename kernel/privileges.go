package kernel

import (
	"fmt"
	"strings"

	"golang.org/x/sys/unix"
)

// CheckPrivileges names the capabilities that the process needs and lacks.
func CheckPrivileges() error {
	var sets [2]unix.CapUserData
	if err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0]); err != nil {
		return fmt.Errorf("reading capabilities: %w", err)
	}
	var missing []string
	if sets[0].Effective&(1<<unix.CAP_NET_RAW) == 0 {
		missing = append(missing, "CAP_NET_RAW (to send OSPF packets)")
	}
	if sets[0].Effective&(1<<unix.CAP_NET_ADMIN) == 0 {
		missing = append(missing, "CAP_NET_ADMIN (to install routes)")
	}
	if len(missing) > 0 {
		return fmt.Errorf("missing %s; run as root, or grant them with: setcap cap_net_raw,cap_net_admin+ep BINARY",
			strings.Join(missing, " and "))
	}
	// A user namespace has every capability, but not over its parent's network.
	probe, err := unix.Socket(unix.AF_INET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, unix.IPPROTO_RAW)
	if err != nil {
		return fmt.Errorf("CAP_NET_RAW does not apply to this network namespace: %w", err)
	}
	return unix.Close(probe)
}
