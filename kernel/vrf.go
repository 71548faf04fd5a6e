package kernel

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

// qualify returns a name that the agents of other VRFs do not use.
func (v VRF) qualify(name string) string {
	if v.Name == "" {
		return name
	}
	return name + "." + v.Name
}
