package state

import (
	"os"
	"slices"
	"testing"

	"ospfte/kernel"
)

func TestLabelRangesCountOnlyOnTheirOwnKernel(t *testing.T) {
	directory, err := Open(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = directory.Close() }()
	const version1 = `{"version":1,"kernel":"this boot","ranges":[{"first":16000,"last":23999}]}`
	if err := os.WriteFile(directory.path("labels.json"), []byte(version1), 0o600); err != nil {
		t.Fatal(err)
	}

	for instance, want := range map[string][]kernel.LabelRange{
		"this boot": {{First: 16000, End: 24000}},
		"next boot": nil,
	} {
		if got, err := directory.LabelRanges(instance); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %v, %v; want %v", instance, got, err, want)
		}
	}
}
