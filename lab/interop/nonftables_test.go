package interop

import (
	"fmt"
	"log"
	"os"
	"runtime"
	"strings"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

// withoutNftablesVariable names a program that the test binary becomes, in a kernel that seems to lack nftables.
const withoutNftablesVariable = "OSPFTE_WITHOUT_NFTABLES"

func init() {
	program := os.Getenv(withoutNftablesVariable)
	if program == "" {
		return
	}
	runtime.LockOSThread() // a seccomp filter belongs to one thread
	if err := refuseNetfilterSockets(); err != nil {
		log.Fatal(err)
	}
	log.Fatal(unix.Exec(program, append([]string{program}, os.Args[1:]...), os.Environ()))
}

// refuseNetfilterSockets has socket(AF_NETLINK, ..., NETLINK_NETFILTER) fail as it does without nfnetlink.
func refuseNetfilterSockets() error {
	const (
		load      = unix.BPF_LD | unix.BPF_W | unix.BPF_ABS
		skipIfNot = unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K
		// The offsets in struct seccomp_data, on a little-endian machine.
		call, firstArgument, thirdArgument = 0, 16, 32
	)
	filter := []unix.SockFilter{
		{Code: load, K: call},
		{Code: skipIfNot, K: unix.SYS_SOCKET, Jf: 5},
		{Code: load, K: firstArgument},
		{Code: skipIfNot, K: unix.AF_NETLINK, Jf: 3},
		{Code: load, K: thirdArgument},
		{Code: skipIfNot, K: unix.NETLINK_NETFILTER, Jf: 1},
		{Code: unix.BPF_RET, K: unix.SECCOMP_RET_ERRNO | uint32(unix.EPROTONOSUPPORT)},
		{Code: unix.BPF_RET, K: unix.SECCOMP_RET_ALLOW},
	}
	program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
	_, _, errno := unix.Syscall(unix.SYS_PRCTL, unix.PR_SET_SECCOMP, unix.SECCOMP_MODE_FILTER, uintptr(unsafe.Pointer(&program)))
	if errno != 0 {
		return errno
	}
	return nil
}

func TestLoadIsMeasuredWithoutNftables(t *testing.T) {
	lab := newLab(t)
	us, them := lab.Node("us"), lab.Node("them")
	near, _ := lab.Link(us, them)
	self, err := os.Executable()
	lab.Check(err)
	us.Binary = us.WriteFile("ospfte", fmt.Sprintf("#!/bin/sh\n%s=%q exec %q \"$@\"\n", withoutNftablesVariable, lab.Binary, self))
	lab.Check(os.Chmod(us.Binary, 0o755))

	config := "[te]\nsample-interval = '300ms'\nhold-down = '1s'\n" + allPorts(p2p) + "bandwidth = '10Mbit'\nmeasure-load = true\n"
	agent, observer := us.Agent(config), them.Agent(allPorts(p2p))
	us.AwaitPing(them.ID)
	awaitLoad := func(rate netlab.Megabits) {
		stop := us.Load(them.ID, 0, rate)
		defer stop()
		awaitLink(lab, observer, "the load to be advertised", near.Address, func(l api.Link) bool {
			return l.Utilised != nil && float64(*l.Utilised) > 0.7e6*float64(rate)
		})
	}
	awaitLoad(2)

	agent.Reload(videoClass + config)
	awaitLoad(8)
	if tables := us.Run("nft", "list", "tables"); strings.Contains(tables, "ospfte") {
		t.Errorf("the agent could use nftables: %s", tables)
	}
	agent.AwaitLog("cannot count the packets of QoS classes")
}
