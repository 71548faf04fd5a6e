package kernel

import (
	"os"
	"slices"
	"strconv"
	"strings"
)

// LabelRange is the labels from First up to but not including End. The zero value is empty.
type LabelRange struct{ First, End Label }

func (r LabelRange) contains(label Label) bool {
	return label >= r.First && label < r.End
}

func anyContains(ranges []LabelRange, label Label) bool {
	return slices.ContainsFunc(ranges, func(r LabelRange) bool { return r.contains(label) })
}

const mplsSysctls = "/proc/sys/net/mpls/"

func kernelHasMPLS() bool {
	_, err := os.Stat(mplsSysctls)
	return err == nil
}

// labelTableLock keeps an agent from shrinking the label table that another has just enlarged.
const labelTableLock nameLock = "@ospfte/platform-labels"

// EnableMPLS makes the kernel's label table large enough for the given labels. It fails if the
// kernel has no MPLS.
func EnableMPLS(labels LabelRange) error {
	lock := labelTableLock.await()
	defer func() { _ = lock.Close() }()
	return raiseMPLSSysctl("platform_labels", int(labels.End))
}

// AcceptMPLS makes the kernel accept labelled packets that arrive on a link.
func AcceptMPLS(link string) error {
	return raiseMPLSSysctl("conf/"+link+"/input", 1)
}

// raiseMPLSSysctl sets a sysctl under net.mpls to minimum, unless it is at least that already.
func raiseMPLSSysctl(name string, minimum int) error {
	path := mplsSysctls + name
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	current, _ := strconv.Atoi(strings.TrimSpace(string(text))) // what is not a number counts as 0
	if current >= minimum {
		return nil
	}
	return os.WriteFile(path, []byte(strconv.Itoa(minimum)), 0)
}
