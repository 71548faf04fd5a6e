package kernel

import (
	"bytes"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// Instance names this boot and this network namespace. While it stays the
// same, so does the forwarding state. It is empty if it cannot be found out.
func Instance() string {
	boot, err := os.ReadFile("/proc/sys/kernel/random/boot_id")
	if err != nil {
		return ""
	}
	var namespace uint64 // kernels before 5.14 do not tell
	if fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0); err == nil {
		namespace, _ = unix.GetsockoptUint64(fd, unix.SOL_SOCKET, unix.SO_NETNS_COOKIE)
		_ = unix.Close(fd)
	}
	return fmt.Sprintf("%s/%d", bytes.TrimSpace(boot), namespace)
}
