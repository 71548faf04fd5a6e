package vm

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"ospfte/lab/netlab"
)

// binaries is the guest's directory for ospfte and the tests.
const binaries = "/usr/local/bin"

//go:embed init.sh
var initScript []byte

// testScript runs every test binary, also after one has failed. It is given their directory and their flags.
const testScript = `status=0
for tests in %s/*.test; do
	echo "in the guest: ${tests##*/}"
	"$tests" %s || status=1
done
exit $status
`

// Guest describes a virtual machine.
type Guest struct {
	Kernel   string   // the folder that the function Kernel returns
	Programs []string // programs of this machine that it has beside the usual ones
	Quiet    bool     // only tests that fail are shown
}

// Test boots the guest once, and runs there the tests of some packages that match a pattern, as
// "go test -run" does.
func (g Guest) Test(packages []string, pattern string) error {
	if len(packages) == 0 {
		return errors.New("name the packages to test")
	}
	// The guest skips the time in which it is idle, so tests would gain nothing by waiting together.
	flags := fmt.Sprintf("-test.v=%t -test.parallel=1 -test.run=%s", !g.Quiet, shellQuote(pattern))
	return g.run(fmt.Appendf(nil, testScript, binaries, flags), nil, packages)
}

// RunScript boots the guest, and has bash run a script there as root.
func (g Guest) RunScript(script []byte) error { return g.run(script, nil, nil) }

// RunCommand is RunScript for a script that needs one more of the project's commands, given by its import path.
func (g Guest) RunCommand(command, script string) error {
	return g.run([]byte(script), []string{command}, nil)
}

func shellQuote(word string) string { return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'" }

// ErrInterrupted says that a signal, as from Ctrl-C, has ended the guest.
var ErrInterrupted = errors.New("interrupted")

func (g Guest) run(script []byte, commands, packages []string) error {
	// A signal that ended this process at once would leave the guest's files behind.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	err := g.buildAndBoot(ctx, script, commands, packages)
	if ctx.Err() != nil {
		return ErrInterrupted
	}
	return err
}

func (g Guest) buildAndBoot(ctx context.Context, script []byte, commands, packages []string) error {
	work, err := os.MkdirTemp("", "guest")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(work) }()

	built := filepath.Join(work, "built")
	if err := build(built, commands, packages); err != nil {
		return fmt.Errorf("building for the guest: %w", err)
	}

	root := newArchive()
	root.addFile("/init", initScript)
	root.addFile("/job", script)
	initramfs := filepath.Join(work, "initramfs")
	if err := errors.Join(
		root.copyTree(binaries, built),
		root.copyTree("/lib/modules", filepath.Join(g.Kernel, "lib/modules")),
		root.copyPrograms(g.Programs),
		root.write(initramfs),
	); err != nil {
		return err
	}
	return boot(ctx, filepath.Join(g.Kernel, "vmlinux"), initramfs)
}

// build puts ospfte, some more commands, and a NAME.test for each package in a directory.
func build(directory string, commands, packages []string) error {
	output := directory + "/"
	builds := [][]string{append([]string{"build", "-o", output, "ospfte/agent/cmd/ospfte"}, commands...)}
	if len(packages) > 0 {
		builds = append(builds, append([]string{"test", "-c", "-vet=off", "-o", output}, packages...))
	}
	for _, args := range builds {
		command, err := netlab.Script("systemd/go.sh", args...)
		if err != nil {
			return err
		}
		if err := command.Run(); err != nil {
			return err
		}
	}
	return nil
}
