package cli

import "ospfte/agent/internal/config"

// vrfFlag is the value of --vrf.
type vrfFlag struct {
	given  string // empty without the flag
	device string // empty for the default VRF too
}

// Set checks the name.
func (f *vrfFlag) Set(name string) error {
	device, err := config.ParseVRF(name)
	*f = vrfFlag{given: name, device: device}
	return err
}

// String returns the name as it was given.
func (f *vrfFlag) String() string { return f.given }

// Type is for the help text.
func (f *vrfFlag) Type() string { return "string" }
