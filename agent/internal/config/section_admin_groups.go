package config

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// adminGroupBit accepts the number of a bit in a link's administrative group mask.
var adminGroupBit = number[uint8](0, 31)

// readAdminGroups reads [admin-groups], whose keys are names that the operator chooses.
func (c *Config) readAdminGroups(s *section) {
	c.Groups = make(map[string]uint8)
	for _, name := range slices.Sorted(maps.Keys(s.node.fields)) {
		var bit uint8
		valid := read(s, name, &bit, adminGroupBit)
		if !valid {
			continue
		}

		// Where a group is used, letter case is ignored and a number stands for a bit.
		_, isDuplicate := c.Groups[strings.ToLower(name)]
		_, numberErr := strconv.Atoi(name)
		isNumber := numberErr == nil
		if isDuplicate || isNumber || !isBareKey(name) {
			s.report(name, "cannot name a group; use a word of its own, like gold or long-haul")
		}
		c.Groups[strings.ToLower(name)] = bit
	}
}

// adminGroup is a parser that accepts a name from [admin-groups], or the number of a bit.
func (c *Config) adminGroup(n *node) (uint8, error) {
	if bit, isName := c.Groups[strings.ToLower(n.trimmed())]; isName {
		return bit, nil
	}
	bit, err := adminGroupBit(n)
	if err != nil {
		return 0, fmt.Errorf("%w, or a name from [admin-groups]", err)
	}
	return bit, nil
}
