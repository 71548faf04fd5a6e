package netlab

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"

	"ospfte/lab/sandbox"
)

// BinaryVariable is the environment variable that names the ospfte to test.
const BinaryVariable = "OSPFTE_BINARY"

// Binary returns the ospfte that Main has built.
func Binary() string { return os.Getenv(BinaryVariable) }

// Main is the TestMain of a package with labs. It builds ospfte as it is shipped, adding only the
// race detector if the tests have it, and runs the tests in a sandbox. The variable OSPFTE_BINARY
// names another binary to test.
func Main(run func() int) int {
	if Binary() != "" {
		return sandbox.Run(run)
	}

	directory, err := os.MkdirTemp("", "ospfte")
	if err != nil {
		fmt.Fprintln(os.Stderr, "building ospfte:", err)
		return 1
	}
	defer func() { _ = os.RemoveAll(directory) }()

	if err := buildForTests(filepath.Join(directory, "ospfte")); err != nil {
		fmt.Fprintln(os.Stderr, "building ospfte:", err)
		return 1
	}
	return sandbox.Run(run)
}

// buildForTests builds ospfte, and names it in the environment, which the sandbox inherits.
func buildForTests(path string) error {
	args := []string{"build", "-o", path}
	if hasRaceDetector() {
		args = append(args, "-race")
	}
	args = append(args, "ospfte/agent/cmd/ospfte")
	build, err := Script("systemd/go.sh", args...)
	if err != nil {
		return err
	}
	if err := build.Run(); err != nil {
		return err
	}

	// The race detector otherwise pauses for a second at every exit.
	if err := os.Setenv("GORACE", "atexit_sleep_ms=0"); err != nil {
		return err
	}
	return os.Setenv(BinaryVariable, path)
}

func hasRaceDetector() bool {
	info, known := debug.ReadBuildInfo()
	return known && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// Script returns a command that runs one of the project's scripts, given its path from the root
// of the source tree. The script's errors go to standard error.
func Script(path string, args ...string) (*exec.Cmd, error) {
	root, err := SourceRoot()
	if err != nil {
		return nil, err
	}
	command := exec.Command(filepath.Join(root, path), args...)
	command.Stderr = os.Stderr
	return command, nil
}

// SourceRoot returns the nearest directory with a go.mod, from the working directory upwards.
func SourceRoot() (string, error) {
	directory, err := os.Getwd()
	if err != nil {
		return "", err
	}
	for directory != "/" {
		if _, err := os.Stat(filepath.Join(directory, "go.mod")); err == nil {
			return directory, nil
		}
		directory = filepath.Dir(directory)
	}
	return "", errors.New("there is no go.mod here or above; run this in the source tree")
}
