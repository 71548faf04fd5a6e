package config

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"ospfte/kernel"
)

func parseWithInterface(sections string) (*Config, error) {
	return Parse("test.toml", []byte("[[interface]]\nname = 'eth0'\n"+sections))
}

func TestImportIsAPrefixListOrRules(t *testing.T) {
	c, err := parseWithInterface("[kernel]\nimport = ['any']")
	if err != nil || len(c.Kernel.Import) != 1 || c.Kernel.ImportRules != nil {
		t.Errorf("a prefix list gives %+v, %v", c, err)
	}
	c, err = parseWithInterface(`[kernel]
import = [{match.tag = 1, set.kernel-metric = 200}, {match = {tag = 2}, set.kernel-metric = 110}, {set.kernel-metric = 5}]`)
	if err != nil || len(c.Kernel.ImportRules) != 3 || !slices.Equal(c.Kernel.OtherMetrics, []kernel.Metric{5, 200}) {
		t.Errorf("rules give %+v, %v", c, err)
	}
}

func TestMistakesInPolicyNameTheKeyAndTheRemedy(t *testing.T) {
	const (
		static    = "[[redistribute]]\nfrom = 'static'\n[[redistribute.rule]]\n"
		connected = "[[redistribute]]\nfrom = 'connected'\n[[redistribute.rule]]\n"
		imports   = "[[kernel.import]]\n"
		summary   = "[[summary-address]]\nprefix = '10.0.0.0/8'\n"
	)
	manyMetrics := ""
	for metric := range maxOtherMetrics + 1 {
		manyMetrics += fmt.Sprintf("%smatch.tag = %d\nset.kernel-metric = %d\n", imports, metric, metric+1)
	}
	for sections, want := range map[string]string{
		static + "match = '10.0.0.0/8'":                 "rule.match: needs a name after a dot",
		static + "prefix = '10.0.0.0/8'":                "rule.prefix: belongs under match or set",
		static + "match.prefix = []":                    "rule.match.prefix: is empty",
		static + "match.metric = '9-1'":                 `is not a metric or a range`,
		static + "match.tag = 70000":                    "its realm",
		static + "match.type = 'external-1'":            "use one of: blackhole",
		static + "match.table = 'local'":                `or "main"`,
		static + "match.interface = 'eth['":             "not a name or a glob",
		static + "set.metric = 16777215":                `or "kernel"`,
		static + "set.kernel-metric = 5":                "rule.set.kernel-metric: unknown key",
		static + "action = 'deny'\nset.tag = 1":         "has no effect",
		connected + "match.table = 100":                 "rule.match.table: unknown key",
		imports + "match.protocol = 'bgp'":              "import.match.protocol: unknown key",
		imports + "set.tag = 1":                         "import.set.tag: unknown key",
		"[kernel]\nimport = ['any', {action = 'deny'}]": "kernel.import: mixes a prefix list with rules",
		manyMetrics:       "use at most 16",
		summary + summary: "has a section already",
		"[[summary-address]]\nprefix = '0.0.0.0/0'": "[default-route]",
	} {
		if _, err := parseWithInterface(sections); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngives %v, want %s", sections, err, want)
		}
	}
}

func TestFutileRulesGetAWarning(t *testing.T) {
	const static = "[[redistribute]]\nfrom = 'static'\nrule = "
	for sections, want := range map[string]string{
		"[[kernel.import]]\naction = 'deny'\nmatch.tag = 1":           "line 3: kernel.import: a route that matches no rule",
		static + "[{}, {match.tag = 1}]":                              "the rules after it have no effect",
		static + "[{match.protocol = 'bgp'}]":                         "protocols that the section leaves out",
		static + "[{match.prefix = '0.0.0.0/0'}]":                     "never redistributed",
		static + "[{}, {match.table = 100}]":                          "",
		"[[kernel.import]]\naction = 'deny'":                          "",
		"[default-route]\nrule = [{}, {match.prefix = '10.0.0.0/8'}]": "",
	} {
		c, err := parseWithInterface(sections)
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.Join(c.Warnings, "\n"); !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("%s\nwarns %q, want %q", sections, got, want)
		}
	}
}

func TestOnlyOurOwnProtocolCannotBeNamed(t *testing.T) {
	for _, use := range []string{
		"[[redistribute]]\nfrom = 'kernel'\nprotocols = [%s]",
		"[[redistribute]]\nfrom = 'kernel'\nrule = {match.protocol = %s}",
		"[default-route]\nrule = {match.protocol = %s}",
	} {
		for _, own := range []string{"'ospf'", "99"} {
			for _, named := range []string{"'ospf'", "99"} {
				sections := fmt.Sprintf(use, named) + "\n[kernel]\nprotocol = " + own
				_, err := parseWithInterface(sections)
				if (err != nil) != (named == own) || (err != nil && !strings.Contains(err.Error(), "change kernel.protocol")) {
					t.Errorf("%s\ngives %v", sections, err)
				}
			}
		}
	}
}
