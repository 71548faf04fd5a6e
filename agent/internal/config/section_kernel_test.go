package config

import (
	"strings"
	"testing"

	"ospfte/kernel"
)

func TestKernelProtocol(t *testing.T) {
	parse := func(value string) (*Config, error) {
		return Parse("test.toml", []byte("[[interface]]\nname = 'eth0'\n[kernel]\nprotocol = "+value+"\n"))
	}
	for value, want := range map[string]kernel.Protocol{"'ospf'": 188, "188": 188, "89": 89, "99": 99, "255": 255} {
		config, err := parse(value)
		if err != nil {
			t.Errorf("%s: %v", value, err)
		} else if config.Kernel.Protocol != want {
			t.Errorf("%s gives %d", value, config.Kernel.Protocol)
		}
	}
	for value, want := range map[string]string{
		"0": "the kernel", "4": "static routes", "12": "BIRD", "186": "FRR", "196": "FRR",
		"256": "not a protocol", "-1": "not a protocol", "'bgp'": "not a protocol",
	} {
		_, err := parse(value)
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "such as 99") {
			t.Errorf("%s: got %v, want %q and a remedy", value, err, want)
		}
	}
}
