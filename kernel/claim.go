package kernel

import (
	"fmt"
	"io"
	"strings"
)

const (
	// defaultVRFLock is also the lock of the releases that know no VRFs.
	defaultVRFLock nameLock = "@ospfte"
	vrfLockPrefix  nameLock = "@ospfte/vrf/"
)

// Claim is ClaimVRF for the default VRF.
func Claim() (io.Closer, error) {
	return ClaimVRF("")
}

// ClaimVRF takes a lock that keeps a second agent out of a VRF of this network namespace, where each
// would delete the other's routes. The empty name is the default VRF. Closing the result releases the
// lock. If a process that cannot be an agent holds it, ClaimVRF succeeds without the lock.
func ClaimVRF(name string) (io.Closer, error) {
	lock := defaultVRFLock
	place := "this network namespace"
	if name != "" {
		lock = vrfLockPrefix + nameLock(name)
		place = "VRF " + name
	}
	release, holder := lock.take()
	if holder != nil {
		return nil, fmt.Errorf("another agent is running in %s, as process %d; stop it first", place, holder.Pid)
	}
	return release, nil
}

// ClaimedVRFs returns the names of the VRFs whose locks are taken in this network namespace, in
// order. The empty name is the default VRF.
func ClaimedVRFs() []string {
	var names []string
	for _, lock := range boundLocks(defaultVRFLock) {
		name, isOfVRF := strings.CutPrefix(string(lock), string(vrfLockPrefix))
		switch {
		case lock == defaultVRFLock:
			names = append(names, "")
		case isOfVRF:
			names = append(names, name)
		}
	}
	return names
}
