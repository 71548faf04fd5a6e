package tedmap

import "ospfte/agent/api"

// shades go from light to dark, so that they can be told apart without colour.
var shades = []struct {
	below  float64 // the load
	colour string
}{
	{0.25, "#9ecae1"},
	{0.5, "#41ab5d"},
	{0.75, "#f59e0b"},
	{0.9, "#dc2626"},
	{2, "#67000d"}, // up to and including 1
}

const unknownLoadColour = "#d4d4d4"

// colourOf takes nil for a direction that is not advertised.
func colourOf(link *api.Link) string {
	for _, shade := range shades {
		if link != nil && loadOf(link) < shade.below {
			return shade.colour
		}
	}
	return unknownLoadColour
}

// loadOf is the share that is reserved or in use, whichever is more.
func loadOf(link *api.Link) float64 {
	load := 1 - float64(link.Available)/float64(max(link.Reservable, 1))
	if link.Utilised != nil {
		load = max(load, float64(*link.Utilised)/float64(max(link.Maximum, 1)))
	}
	return min(max(load, 0), 1)
}
