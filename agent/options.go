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
	switch {
	case o.ConfigFile != "":
		return config.Load(o.ConfigFile)
	case o.ConfigText != "":
		return config.Parse("config", []byte(o.ConfigText))
	default:
		return config.ForInterfaces(o.Interfaces), nil
	}
}
