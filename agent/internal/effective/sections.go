package effective

import (
	"path"

	"ospfte/agent/internal/config"
)

func matchesName(section *config.Interface, linkName string) bool {
	matched, _ := path.Match(section.Name, linkName)
	return matched || section.Name == linkName // a link's name may look like a glob
}

// sectionFor returns the best of the [[interface]] sections that match a link's name
// and a condition, or nil. Among equals, the first in the file wins.
func sectionFor(file *config.Config, linkName string, applies func(*config.Interface) bool) *config.Interface {
	var best *config.Interface
	for i := range file.Interfaces {
		section := &file.Interfaces[i]
		if !matchesName(section, linkName) || !applies(section) {
			continue
		}
		if best == nil || moreSpecific(section, best, linkName) {
			best = section
		}
	}
	return best
}

func anySection(*config.Interface) bool { return true }

// moreSpecific puts an exact name before a glob, and then the longer prefix of addresses first.
func moreSpecific(a, b *config.Interface, linkName string) bool {
	aIsExact := a.Name == linkName
	bIsExact := b.Name == linkName
	if aIsExact != bIsExact {
		return aIsExact
	}
	return a.Addresses.Bits() > b.Addresses.Bits()
}
