package kernel

import (
	"errors"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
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

// CheckMPLS returns nil if the kernel can route labelled packets and push labels. Otherwise the error
// names the modules to load. Without CAP_NET_ADMIN it can check only the first of the two.
func CheckMPLS() error {
	canPush := !lacksMPLSEncapsulation() // first, since asking may make the kernel load both modules
	switch {
	case !kernelHasMPLS():
		return errors.New(`the kernel does not route MPLS; run "modprobe -a mpls_router mpls_iptunnel"`)
	case !canPush:
		return errors.New(`the kernel cannot push MPLS labels; run "modprobe mpls_iptunnel"`)
	}
	return nil
}

// lacksMPLSEncapsulation asks the kernel to delete a labelled route that nobody has. The kernel checks
// the type of encapsulation before it looks for the route.
func lacksMPLSEncapsulation() bool {
	route := routeMessage{
		prefix:   prefix{bits: ipv4Bits},
		table:    unix.RT_TABLE_COMPAT,
		protocol: ProtocolOSPF,
		metric:   math.MaxUint32,
	}
	request := appendUint16Attribute(route.append(nil), unix.RTA_ENCAP_TYPE, unix.LWTUNNEL_ENCAP_MPLS)
	err := withRouteSocket(func(socket *netlinkSocket) error { return socket.request(unix.RTM_DELROUTE, 0, request) })
	return errors.Is(err, unix.EOPNOTSUPP)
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
