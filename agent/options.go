package agent

import (
	"io"

	"ospfte/agent/internal/config"
)

// Options say how to run an Agent.
type Options struct {
	// The configuration is the first of these that is set. Only a file can be reloaded.
	ConfigFile string
	ConfigText string   // TOML
	Interfaces []string // names or globs, with every default

	// VRF names the VRF to run in, or is "default". The configuration must not name another.
	VRF string

	Socket, StateDir string    // override the configuration
	Log              io.Writer // standard error if nil
	Journal          bool      // begin each line of the log with a priority for systemd's journal
}

// loadConfig reads the configuration and applies the overrides.
func (o Options) loadConfig() (*config.Config, error) {
	loaded, err := o.readConfig()
	if err != nil {
		return nil, err
	}
	if o.Socket != "" {
		loaded.Socket = o.Socket
	}
	if o.StateDir != "" {
		loaded.StateDir = o.StateDir
	}
	return loaded, nil
}

func (o Options) readConfig() (*config.Config, error) {
	var device string
	if o.VRF != "" {
		var err error
		device, err = config.ParseVRF(o.VRF)
		if err != nil {
			return nil, err
		}
	}
	switch {
	case o.ConfigFile != "":
		return config.LoadFor(o.VRF, o.ConfigFile)
	case o.ConfigText != "":
		return config.ParseFor(o.VRF, "config", []byte(o.ConfigText))
	default:
		return config.ForInterfacesIn(device, o.Interfaces), nil
	}
}
