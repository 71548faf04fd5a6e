package vm

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

// The host passes these files to the guest, beside the programs and the modules.
const (
	orderFile   = "order"   // the modules' files, in the order of loading
	patternFile = "pattern" // selects the tests
)

// The guest prints these lines on its console, which is all that the host sees of it.
const (
	startedLine = "the guest has started"
	passedLine  = "all tests in the guest have passed"
)

// Init is the first process of the guest. It runs the tests and powers off.
func Init() error {
	if os.Getpid() != 1 || os.Getenv(guestVariable) == "" {
		return errors.New("this program runs only as the first process of the guest")
	}
	fmt.Println(startedLine)
	if err := setUpAndTest(); err != nil {
		fmt.Println(err)
	} else {
		fmt.Println(passedLine)
	}
	return unix.Reboot(unix.LINUX_REBOOT_CMD_POWER_OFF)
}

func setUpAndTest() error {
	if err := mountFileSystems(); err != nil {
		return err
	}
	if err := loadModules(); err != nil {
		return err
	}
	return runTests()
}

func mountFileSystems() error {
	kinds := map[string]string{"/proc": "proc", "/dev": "devtmpfs", "/run": "tmpfs", "/tmp": "tmpfs"}
	for directory, kind := range kinds {
		if err := os.MkdirAll(directory, 0o755); err != nil {
			return err
		}
		if err := unix.Mount(kind, directory, kind, 0, ""); err != nil {
			return fmt.Errorf("mounting %s: %w", directory, err)
		}
	}
	return nil
}

func loadModules() error {
	order, err := os.ReadFile("/" + orderFile)
	if err != nil {
		return err
	}
	for name := range strings.FieldsSeq(string(order)) {
		module, err := os.ReadFile("/" + name)
		if err != nil {
			return err
		}
		// A module that only speeds up another answers ENODEV if the processor lacks its instructions.
		if err := unix.InitModule(module, ""); err != nil && !errors.Is(err, unix.ENODEV) {
			return fmt.Errorf("loading %s: %w", name, err)
		}
	}
	return nil
}

// runTests runs every test binary, also after one has failed.
func runTests() error {
	pattern, err := os.ReadFile("/" + patternFile)
	if err != nil {
		return err
	}
	binaries, err := filepath.Glob("/*.test")
	if err != nil {
		return err
	}
	if len(binaries) == 0 {
		return errors.New("there are no tests")
	}

	var failures []error
	for _, binary := range binaries {
		// Labs mostly wait, so several run at once on the guest's one processor.
		tests := exec.Command(binary, "-test.v", "-test.parallel=3", "-test.run="+string(pattern))
		tests.Stdout = os.Stdout
		tests.Stderr = os.Stderr
		if err := tests.Run(); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", binary, err))
		}
	}
	return errors.Join(failures...)
}
