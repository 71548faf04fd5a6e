package kernel

import (
	"fmt"

	"golang.org/x/sys/unix"
)

// VRF identifies the VRF that an agent runs in. The zero value is the default VRF.
type VRF struct {
	Name string // of the VRF's device
	// Slot is a number from 1 to MaxVRFSlot that no other agent in the network namespace has. It keeps
	// apart what the kernel numbers for the whole namespace, such as nexthop objects.
	Slot VRFSlot
}

// VRFSlot numbers the agents of a network namespace. That of the default VRF has 0.
type VRFSlot uint16

// MaxVRFSlot is the last slot.
const MaxVRFSlot VRFSlot = 1023

// confine makes a socket send and receive in the VRF alone. One that is bound to no device is in the
// default VRF.
func (v VRF) confine(fd int) error {
	if v.Name == "" {
		return nil
	}
	if err := unix.BindToDevice(fd, v.Name); err != nil {
		return fmt.Errorf("binding a socket to VRF %s: %w", v.Name, err)
	}
	return nil
}

// confineListener is confine for a socket whose port the agents of other VRFs may have too.
//
// A listener of the default VRF takes its port in all VRFs, unless both sockets agree to share it.
// With SO_REUSEPORT only processes of one user can agree; with SO_REUSEADDR any could take our packets.
func (v VRF) confineListener(fd int) error {
	if err := unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEPORT, 1); err != nil {
		return err
	}
	return v.confine(fd)
}

// qualify returns a name that the agents of other VRFs do not use.
func (v VRF) qualify(name string) string {
	if v.Name == "" {
		return name
	}
	return name + "." + v.Name
}
