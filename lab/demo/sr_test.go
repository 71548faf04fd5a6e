package main

import (
	"os"
	"strings"
	"testing"

	"ospfte/lab/netlab"
	"ospfte/lab/vm"
)

func TestMain(m *testing.M) { os.Exit(vm.Main(m.Run)) }

// This is "make demo-sr", which itself checks where each packet goes.
func TestClassGoesRoundANarrowLinkOverFRRRouters(t *testing.T) {
	var story strings.Builder
	t.Cleanup(func() { t.Log(story.String()) })
	playSR(netlab.New(t, netlab.Binary()), &story)

	// The commands show the labels that the packets had.
	for command, labels := range map[string][]string{
		"show sr":  {"16005", "17000"},
		"show qos": {"16003", "16005"},
		"path":     {"16004", "17005"},
	} {
		_, rest, _ := strings.Cut(story.String(), "$ ospfte "+command)
		output, _, _ := strings.Cut(rest, "\n==")
		for _, label := range labels {
			if !strings.Contains(output, label) {
				t.Errorf("%q does not print %s", command, label)
			}
		}
	}
}
