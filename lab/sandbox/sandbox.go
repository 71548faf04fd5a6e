// Package sandbox moves a test or a demo into namespaces of its own.
//
// Inside, the network is empty, /run and /var/tmp are scratch space, and the
// process is the first of its PID namespace. When it ends, for whatever reason,
// the kernel ends all that it started and frees every link and file.
package sandbox

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"syscall"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// sandboxVariable is set in the environment of the process inside.
const sandboxVariable = "OSPFTE_SANDBOX"

// Inside reports whether this process is in the sandbox.
func Inside() bool { return os.Getenv(sandboxVariable) != "" && os.Getpid() == 1 }

// Run runs main in the sandbox and returns its exit status. It starts the
// program anew for that, so call it first thing. It needs no privileges where
// user namespaces are allowed.
func Run(main func() int) int {
	if Inside() {
		if err := setUp(); err != nil {
			return fail(err)
		}
		return main()
	}

	status, err := relaunch()
	if err != nil {
		return fail(err)
	}
	return status
}

func fail(err error) int {
	fmt.Fprintln(os.Stderr, "sandbox:", err)
	return 1
}

// relaunch runs this program again in new namespaces, passes signals on, and returns its exit status.
func relaunch() (int, error) {
	runtime.LockOSThread() // Pdeathsig is sent when the starting thread ends
	child := exec.Command("/proc/self/exe", os.Args[1:]...)
	child.Stdout = os.Stdout
	child.Stderr = os.Stderr
	child.Env = append(os.Environ(), sandboxVariable+"=1")
	child.SysProcAttr = namespaces()

	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, unix.SIGTERM, unix.SIGQUIT)
	if err := child.Start(); err != nil {
		return 0, fmt.Errorf("cannot make namespaces: %w; run as root, or allow unprivileged user namespaces", err)
	}
	go func() {
		for s := range signals {
			_ = child.Process.Signal(s)
		}
	}()

	if err := child.Wait(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		return 0, err
	}
	if !child.ProcessState.Exited() {
		return 0, errors.New(child.ProcessState.String())
	}
	return child.ProcessState.ExitCode(), nil
}

// namespaces describes the sandbox. Anyone but root also gets a user namespace, and is root there.
func namespaces() *syscall.SysProcAttr {
	attributes := &syscall.SysProcAttr{
		Cloneflags: unix.CLONE_NEWNET | unix.CLONE_NEWPID | unix.CLONE_NEWNS,
		Pdeathsig:  unix.SIGKILL,
	}
	if os.Geteuid() != 0 {
		attributes.Cloneflags |= unix.CLONE_NEWUSER
		attributes.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		attributes.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}
	return attributes
}

// setUp mounts the scratch space and brings the loopback up.
func setUp() error {
	if err := errors.Join(
		unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""),
		unix.Mount("scratch", "/run", "tmpfs", 0, "mode=755"),
	); err != nil {
		return fmt.Errorf("mounting scratch space: %w; run as root, or allow unprivileged user namespaces", err)
	}

	// Containers may refuse these. Only FRR and the labs that read /proc/PID need them.
	_ = unix.Mount("proc", "/proc", "proc", unix.MS_NOSUID|unix.MS_NODEV|unix.MS_NOEXEC, "")
	_ = unix.Mount("scratch", "/var/tmp", "tmpfs", 0, "")

	loopback, err := netlink.LinkByName("lo")
	if err != nil {
		return err
	}
	return netlink.LinkSetUp(loopback)
}
