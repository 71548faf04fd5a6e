package state

import "ospfte/agent/api"

const (
	tunnelsFile    = "tunnels.json"
	tunnelsVersion = 1
)

// storedTunnels is the file tunnels.json.
type storedTunnels struct {
	Version int                           `json:"version"`
	Tunnels map[string]api.TunnelSettings `json:"tunnels"`
}

// Tunnels returns the tunnels that were added through the API.
func (d *Directory) Tunnels() (map[string]api.TunnelSettings, error) {
	stored, err := readJSON[storedTunnels](d, tunnelsFile, tunnelsVersion)
	return stored.Tunnels, err
}

// SaveTunnels replaces the stored tunnels.
func (d *Directory) SaveTunnels(tunnels map[string]api.TunnelSettings) error {
	return writeJSON(d, tunnelsFile, storedTunnels{Version: tunnelsVersion, Tunnels: tunnels})
}
