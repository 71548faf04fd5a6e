package vm

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"ospfte/lab/netlab"
)

// timeLimit bounds a guest's whole life.
const timeLimit = 8 * time.Minute

// Test boots the kernel in a folder once, and runs there the tests of some packages that match a
// pattern, as "go test -v -run" does.
func Test(kernel string, packages []string, pattern string) error {
	work, err := os.MkdirTemp("", "guest")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(work) }()

	root := filepath.Join(work, "root")
	if err := buildPrograms(root, packages); err != nil {
		return fmt.Errorf("building for the guest: %w", err)
	}
	if err := os.WriteFile(filepath.Join(root, patternFile), []byte(pattern), 0o600); err != nil {
		return err
	}
	if err := copyModules(root, kernel); err != nil {
		return err
	}

	initramfs := filepath.Join(work, "initramfs")
	if err := writeArchive(initramfs, root); err != nil {
		return err
	}
	return boot(filepath.Join(kernel, "vmlinuz"), initramfs)
}

// buildPrograms puts init, ospfte and a NAME.test for each package in a directory.
func buildPrograms(directory string, packages []string) error {
	output := directory + "/"
	for _, args := range [][]string{
		{"build", "-o", output, "ospfte/lab/vm/init", "ospfte/agent/cmd/ospfte"},
		append([]string{"test", "-c", "-vet=off", "-o", output}, packages...),
	} {
		build, err := netlab.Script("systemd/go.sh", args...)
		if err != nil {
			return err
		}
		build.Env = append(os.Environ(), "GOARCH=amd64")
		if err := build.Run(); err != nil {
			return err
		}
	}
	return nil
}

// copyModules copies the modules and their list from the kernel's folder.
func copyModules(directory, kernel string) error {
	order, err := os.ReadFile(filepath.Join(kernel, orderFile))
	if err != nil {
		return err
	}
	for _, name := range append(strings.Fields(string(order)), orderFile) {
		contents, err := os.ReadFile(filepath.Join(kernel, name))
		if err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(directory, name), contents, 0o600); err != nil {
			return err
		}
	}
	return nil
}

// boot runs the guest, which has no network card, until it powers off.
func boot(image, initramfs string) error {
	ctx, cancel := context.WithTimeout(context.Background(), timeLimit)
	defer cancel()

	// The kernel passes the assignments that it does not know to init, as its environment.
	commandLine := fmt.Sprintf("console=ttyS0 quiet panic=-1 mitigations=off %s=1 %s=/ospfte",
		guestVariable, netlab.BinaryVariable)
	qemu := exec.CommandContext(ctx, "qemu-system-x86_64", "-accel", "tcg", "-nic", "none", "-m", "1024",
		"-nographic", "-no-reboot", "-kernel", image, "-initrd", initramfs, "-append", commandLine)
	console, err := qemu.CombinedOutput()
	if err != nil || !bytes.Contains(console, []byte(passedLine)) {
		return errors.Join(err, fmt.Errorf("the guest says:\n%s", console))
	}

	// What comes before is the firmware's, and would clear the terminal.
	_, results, _ := bytes.Cut(console, []byte(startedLine))
	_, err = os.Stdout.Write(bytes.TrimLeft(results, "\r\n"))
	return err
}
