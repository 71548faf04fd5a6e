package config

import (
	"fmt"
	"slices"

	"ospfte/kernel"
	"ospfte/te"
)

// Class is a [[qos-class]] section.
type Class struct {
	Name string
	te.Class
}

// readQoSClass adds a class to c.Classes, and its DSCP to the kernel's options.
func (c *Config) readQoSClass(s *section) {
	s.require("name", `"video"`)
	s.require("dscp", "34")
	s.require("bandwidth", `"500Mbit"`)

	var class Class
	hasName := read(s, "name", &class.Name, text)
	sameName := func(other Class) bool { return other.Name == class.Name }
	if hasName && slices.ContainsFunc(c.Classes, sameName) {
		s.report("name", fmt.Sprintf("another class is called %q; give each its own name", class.Name))
	}

	hasDSCP := read(s, "dscp", &class.DSCP, dscp)
	if hasDSCP && slices.Contains(c.Kernel.Classes, kernel.Class(class.DSCP)) {
		s.report("dscp", fmt.Sprintf("another class has DSCP %d; give each its own", class.DSCP))
	}

	read(s, "bandwidth", &class.Bandwidth, positiveBandwidth)

	c.Classes = append(c.Classes, class)
	c.Kernel.Classes = append(c.Kernel.Classes, kernel.Class(class.DSCP))
}
