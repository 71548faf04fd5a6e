package kernel

import (
	"math"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Megabits is a link speed in Mbit/s.
type Megabits uint32

// ethtoolSettings is struct ethtool_cmd of linux/ethtool.h, with only the fields that we use.
type ethtoolSettings struct {
	command   uint32
	_         [8]byte
	speedLow  uint16
	_         [14]byte
	speedHigh uint16
	_         [14]byte
}

// ethtoolRequest is struct ifreq as SIOCETHTOOL uses it.
type ethtoolRequest struct {
	name [unix.IFNAMSIZ]byte
	data unsafe.Pointer
	_    [24]byte
}

// LinkSpeed asks a link's driver for its speed. It returns 0 if that is unknown.
func LinkSpeed(name string) Megabits {
	speed := driverSpeed(name)
	if speed == speedUnknown {
		return 0
	}
	return speed
}

// LinkSaysSpeedUnknown reports whether a link's driver answers "unknown", as those of virtio and
// VXLAN do. The drivers of GRE, WireGuard and PPP have no answer at all.
func LinkSaysSpeedUnknown(name string) bool {
	return driverSpeed(name) == speedUnknown
}

// speedUnknown is SPEED_UNKNOWN of linux/ethtool.h, which is -1.
const speedUnknown Megabits = math.MaxUint32

// driverSpeed returns the driver's answer, or 0 if it has none.
func driverSpeed(name string) Megabits {
	// Any socket will do for the ioctl. It selects the network namespace.
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0
	}
	defer func() { _ = unix.Close(fd) }()

	settings := ethtoolSettings{command: unix.ETHTOOL_GSET}
	request := ethtoolRequest{data: unsafe.Pointer(&settings)}
	copy(request.name[:unix.IFNAMSIZ-1], name) // the last byte stays zero
	_, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&request)))
	if errno != 0 {
		return 0
	}

	speed := Megabits(settings.speedHigh)<<16 | Megabits(settings.speedLow)
	if speed == math.MaxUint16 { // some drivers put the -1 only in the low half
		return speedUnknown
	}
	return speed
}
