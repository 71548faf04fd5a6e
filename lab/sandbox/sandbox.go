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

const marker = "OSPFTE_SANDBOX"

// Inside reports whether this process is in the sandbox.
func Inside() bool { return os.Getenv(marker) != "" && os.Getpid() == 1 }

// Run runs main in the sandbox and returns its exit status. It starts the
// program anew for that, so call it first thing. It needs no privileges where
// user namespaces are allowed.
func Run(main func() int) int {
	run := relaunch
	if Inside() {
		run = func() (int, error) {
			if err := furnish(); err != nil {
				return 0, err
			}
			return main(), nil
		}
	}
	status, err := run()
	if err != nil {
		fmt.Fprintln(os.Stderr, "sandbox:", err)
		return 1
	}
	return status
}

func relaunch() (int, error) {
	runtime.LockOSThread() // Pdeathsig follows the thread
	child := exec.Command("/proc/self/exe", os.Args[1:]...)
	child.Stdout, child.Stderr, child.Env = os.Stdout, os.Stderr, append(os.Environ(), marker+"=1")
	child.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags: unix.CLONE_NEWNET | unix.CLONE_NEWPID | unix.CLONE_NEWNS, Pdeathsig: unix.SIGKILL,
	}
	if os.Geteuid() != 0 {
		child.SysProcAttr.Cloneflags |= unix.CLONE_NEWUSER
		child.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		child.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}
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
	if status := child.ProcessState.ExitCode(); status >= 0 {
		return status, nil
	}
	return 0, errors.New(child.ProcessState.String())
}

func furnish() error {
	if err := errors.Join(
		unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""),
		unix.Mount("scratch", "/run", "tmpfs", 0, "mode=755"),
	); err != nil {
		return fmt.Errorf("mounting scratch space: %w; run as root, or allow unprivileged user namespaces", err)
	}
	// Containers may refuse these. Only FRR and the benchmarks miss them.
	_ = unix.Mount("proc", "/proc", "proc", unix.MS_NOSUID|unix.MS_NODEV|unix.MS_NOEXEC, "")
	_ = unix.Mount("scratch", "/var/tmp", "tmpfs", 0, "")
	loopback, err := netlink.LinkByName("lo")
	if err != nil {
		return err
	}
	return netlink.LinkSetUp(loopback)
}
