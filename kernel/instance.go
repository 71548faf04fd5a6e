package kernel

import (
	"bytes"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// Instance identifies this boot and this network namespace. If it is the same after the agent has
// restarted, the kernel has kept the forwarding state. It is empty if the boot ID cannot be read.
func Instance() string {
	bootID, err := os.ReadFile("/proc/sys/kernel/random/boot_id")
	if err != nil {
		return ""
	}
	return fmt.Sprintf("%s/%d", bytes.TrimSpace(bootID), namespaceCookie())
}

// namespaceCookie returns a number that no other network namespace gets during this boot. It is
// zero on kernels before 5.14, which do not report one.
func namespaceCookie() uint64 {
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0
	}
	cookie, _ := unix.GetsockoptUint64(fd, unix.SOL_SOCKET, unix.SO_NETNS_COOKIE)
	_ = unix.Close(fd)
	return cookie
}
