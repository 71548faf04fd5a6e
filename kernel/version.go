package kernel

import (
	"fmt"

	"golang.org/x/sys/unix"
)

// Linux 4.17 is the oldest kernel that we run on. It is the first to store a rule's protocol, by which
// we tell our rules from other owners'. On an older one they would pile up.
const (
	oldestMajor = 4
	oldestMinor = 17
)

// CheckVersion returns an error if the kernel is too old. It needs no privileges.
func CheckVersion() error {
	var name unix.Utsname
	if err := unix.Uname(&name); err != nil {
		return fmt.Errorf("reading the kernel's version: %w", err)
	}
	return checkVersion(unix.ByteSliceToString(name.Release[:]), reportsRuleProtocols())
}

// checkVersion accepts an older release to which its vendor has added what we need.
func checkVersion(release string, hasRuleProtocols bool) error {
	if hasRuleProtocols || !isOldRelease(release) {
		return nil
	}
	return fmt.Errorf("the kernel %s is too old, since its policy rules have no owner; use Linux %d.%d or later",
		release, oldestMajor, oldestMinor)
}

// isOldRelease is false for a release that does not begin with a version.
func isOldRelease(release string) bool {
	var major, minor int
	if _, err := fmt.Sscanf(release, "%d.%d", &major, &minor); err != nil {
		return false
	}
	return major < oldestMajor || (major == oldestMajor && minor < oldestMinor)
}

// reportsRuleProtocols looks for FRA_PROTOCOL, which a kernel that knows it gives to each rule, even to its own.
func reportsRuleProtocols() bool {
	socket, err := openNetlink(unix.NETLINK_ROUTE, nil)
	if err != nil {
		return false
	}
	defer socket.close()

	found := false
	selector := serialize(routeDumpHeader(anyProtocol))
	_ = socket.dump(unix.RTM_GETRULE, selector, func(payload []byte) {
		for kind := range attributes(skipPadded(payload, unix.SizeofRtMsg)) {
			found = found || kind == unix.FRA_PROTOCOL
		}
	})
	return found
}
