// Package vm runs the tests of a package under QEMU, on a kernel that has MPLS.
// lab/prerequisites.sh puts that kernel and its modules in .tools/vm.
package vm

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"ospfte/lab/netlab"
	"ospfte/lab/sandbox"
)

const (
	marker  = "OSPFTE_GUEST"
	verdict = "the guest's tests ended with status"
	kernel  = "../../.tools/vm"
)

var modules = []string{"veth", "ip_tunnel", "mpls_router", "mpls_iptunnel"}

// Main is a TestMain, like netlab.Main. It needs no guest where the kernel has MPLS.
func Main(run func() int) int {
	var err error
	switch _, lacking := os.Stat("/proc/sys/net/mpls"); {
	case lacking == nil || sandbox.Inside():
		return netlab.Main(run)
	case os.Getenv(marker) != "":
		if err = furnish(); err == nil {
			fmt.Println(verdict, netlab.Main(run))
		}
		fmt.Println(errors.Join(err, unix.Reboot(unix.LINUX_REBOOT_CMD_POWER_OFF)))
	default:
		if err = boot(); err == nil {
			return 0
		}
		fmt.Println(err)
	}
	return 1
}

// furnish is what the guest's first process must do.
func furnish() error {
	var err error
	for directory, kind := range map[string]string{"/proc": "proc", "/dev": "devtmpfs", "/run": "tmpfs", "/tmp": "tmpfs"} {
		err = errors.Join(err, os.MkdirAll(directory, 0o755), unix.Mount(kind, directory, kind, 0, ""))
	}
	for _, name := range modules {
		module, readErr := os.ReadFile("/" + name + ".ko")
		err = errors.Join(err, readErr, unix.InitModule(module, ""))
	}
	if err != nil {
		fmt.Println(err)
	}
	return err
}

func boot() error {
	directory, err := os.MkdirTemp("", "guest")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(directory) }()
	tests, binary, disk := filepath.Join(directory, "init"), filepath.Join(directory, "ospfte"), filepath.Join(directory, "initramfs")
	for _, args := range [][]string{{"test", "-c", "-o", tests, "."}, {"build", "-o", binary, "ospfte/agent/cmd/ospfte"}} {
		build := exec.Command("go", args...)
		if build.Env, build.Stderr = append(os.Environ(), "CGO_ENABLED=0", "GOARCH=amd64", "GOFLAGS=-trimpath"), os.Stderr; build.Run() != nil {
			return errors.New("cannot build for the guest")
		}
	}
	files := []string{tests, binary}
	for _, name := range modules {
		files = append(files, filepath.Join(kernel, name+".ko"))
	}
	if err := writeArchive(disk, files); err != nil {
		return fmt.Errorf("%w; run lab/prerequisites.sh", err)
	}
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	defer cancel()
	var console bytes.Buffer
	guest := exec.CommandContext(ctx, "qemu-system-x86_64", "-accel", "tcg", "-nic", "none", "-m", "1024", "-nographic", "-no-reboot",
		"-kernel", filepath.Join(kernel, "vmlinuz"), "-initrd", disk, "-append", "console=ttyS0 quiet panic=-1 "+marker+"=1 OSPFTE_BINARY=/ospfte -- -test.v")
	guest.Stdout, guest.Stderr = &console, &console
	if err := guest.Run(); err != nil || !bytes.Contains(console.Bytes(), []byte(verdict+" 0")) {
		return errors.Join(err, fmt.Errorf("the guest says:\n%s", &console))
	}
	_, results, _ := bytes.Cut(console.Bytes(), []byte("--- "))
	_, err = io.WriteString(os.Stdout, "--- "+string(results))
	return err
}

// writeArchive makes a cpio archive of the "newc" format, with the files at its root.
func writeArchive(path string, files []string) error {
	var archive []byte
	add := func(name string, contents []byte) {
		archive = fmt.Appendf(archive, "070701%08x%08x%016x%08x%08x%08x%032x%08x%08x%s\x00", len(archive), 0o100755, 0, 1, 0, len(contents), 0, len(name)+1, 0, name)
		archive = append(append(archive, make([]byte, -len(archive)&3)...), contents...)
		archive = append(archive, make([]byte, -len(archive)&3)...)
	}
	for _, file := range files {
		contents, err := os.ReadFile(file)
		if err != nil {
			return err
		}
		add(filepath.Base(file), contents)
	}
	add("TRAILER!!!", nil)
	return os.WriteFile(path, archive, 0o600)
}
