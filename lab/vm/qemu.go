package vm

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"ospfte/lab/netlab"
)

// timeLimit bounds a guest's whole life, by the host's clock.
const timeLimit = 12 * time.Minute

// statusPrefix starts the last line that init.sh prints.
const statusPrefix = "the guest's exit status is "

// boot runs the guest until it ends, and copies its console to standard output.
func boot(ctx context.Context, image, initramfs string) error {
	ctx, cancel := context.WithTimeout(ctx, timeLimit)
	defer cancel()

	qemu := exec.CommandContext(ctx, "qemu-system-x86_64",
		"-accel", "tcg", "-m", "1024", "-no-reboot",
		"-nodefaults", "-nic", "none", "-display", "none", "-serial", "stdio",
		// The guest's clock advances by a nanosecond for each instruction, and jumps to the next timer when it is idle.
		"-icount", "shift=0,sleep=off", "-rtc", "clock=vm",
		"-kernel", image, "-initrd", initramfs, "-append", kernelCommandLine())
	qemu.Stderr = os.Stderr
	qemu.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL, Setpgid: true} // Ctrl-C is for us
	console, err := qemu.StdoutPipe()
	if err != nil {
		return err
	}
	if err := qemu.Start(); err != nil {
		return err
	}

	outcome := relayConsole(console)
	err = qemu.Wait()
	if ctx.Err() != nil {
		return fmt.Errorf("the guest was stopped after %v", timeLimit)
	}
	return errors.Join(err, outcome)
}

func kernelCommandLine() string {
	return strings.Join([]string{
		"console=ttyS0", "quiet", "panic=-1",
		"mitigations=off", "cryptomgr.notests", "init_on_alloc=0",
		"bonding.max_bonds=0", "dummy.numdummies=0", // no bond0 or dummy0
		"norandmaps",      // QEMU would translate a library anew for every address that it is loaded at
		"fb_tunnels=none", // or namespaces would gain a gre0 as soon as any test loads that module

		// The kernel passes the assignments that it does not know to init, as its environment.
		guestVariable + "=1",
		netlab.BinaryVariable + "=" + binaries + "/ospfte",
		netlab.PatienceVariable + "=" + os.Getenv(netlab.PatienceVariable),
	}, " ")
}

// relayConsole prints the guest's output up to its exit status, and returns an error unless that is 0.
func relayConsole(console io.Reader) error {
	lines := bufio.NewReader(console)
	for {
		line, err := lines.ReadString('\n')
		output, status, isLast := strings.Cut(line, statusPrefix)
		fmt.Print(output)
		if isLast {
			return statusError(strings.TrimSpace(status))
		}
		if err != nil {
			return errors.New("the guest has ended without an exit status")
		}
	}
}

func statusError(status string) error {
	if status == "0" {
		return nil
	}
	return errors.New(statusPrefix + status)
}
