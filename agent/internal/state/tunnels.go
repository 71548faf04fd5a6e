package state

import "ospfte/agent/api"

const (
	tunnelsFile    = "tunnels.json"
	tunnelsVersion = 1
)

type storedTunnels struct {
	Version int                           `json:"version"`
	Tunnels map[string]api.TunnelSettings `json:"tunnels"`
}

// Tunnels returns those that were added through the API.
func (d *Directory) Tunnels() (map[string]api.TunnelSettings, error) {
	stored, err := readJSON[storedTunnels](d, tunnelsFile, tunnelsVersion)
	return stored.Tunnels, err
}

// SaveTunnels replaces them.
func (d *Directory) SaveTunnels(tunnels map[string]api.TunnelSettings) error {
	return writeJSON(d, tunnelsFile, storedTunnels{tunnelsVersion, tunnels})
}
