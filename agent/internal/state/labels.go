package state

import "ospfte/kernel"

const (
	labelsFile    = "labels.json"
	labelsVersion = 1
)

// storedLabels is the file labels.json. It says where segment routing may have label routes, so that
// the next run finds them even if its blocks differ.
type storedLabels struct {
	Version int           `json:"version"`
	Kernel  string        `json:"kernel"` // the boot and the network namespace
	Ranges  []storedRange `json:"ranges"`
}

type storedRange struct {
	First kernel.Label `json:"first"`
	Last  kernel.Label `json:"last"`
}

// LabelRanges returns the stored ranges, unless they are those of another kernel.Instance.
func (d *Directory) LabelRanges(instance string) ([]kernel.LabelRange, error) {
	stored, err := readJSON[storedLabels](d, labelsFile, labelsVersion)
	if instance == "" || stored.Kernel != instance {
		return nil, err
	}
	var ranges []kernel.LabelRange
	for _, r := range stored.Ranges {
		ranges = append(ranges, kernel.LabelRange{First: r.First, End: r.Last + 1})
	}
	return ranges, nil
}

// SaveLabelRanges replaces the stored ranges. With none, it removes the file.
func (d *Directory) SaveLabelRanges(instance string, ranges []kernel.LabelRange) error {
	if len(ranges) == 0 {
		return d.remove(labelsFile)
	}
	stored := storedLabels{Version: labelsVersion, Kernel: instance}
	for _, r := range ranges {
		stored.Ranges = append(stored.Ranges, storedRange{First: r.First, Last: r.End - 1})
	}
	return writeJSON(d, labelsFile, stored)
}
