package netlab

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"

	"ospfte/lab/sandbox"
)

const binaryVariable = "OSPFTE_BINARY"

// Binary returns the ospfte that Main has built.
func Binary() string { return os.Getenv(binaryVariable) }

// Main is the TestMain of a package with labs. It builds ospfte, with the race
// detector if the tests have it, and runs the tests in a sandbox. The variable
// OSPFTE_BINARY names another binary to test.
func Main(run func() int) int {
	if Binary() == "" {
		directory, err := os.MkdirTemp("", "ospfte")
		defer func() { _ = os.RemoveAll(directory) }()
		if err == nil {
			err = build(filepath.Join(directory, "ospfte"))
		}
		if err != nil {
			fmt.Fprintln(os.Stderr, "building ospfte:", err)
			return 1
		}
	}
	return sandbox.Run(run)
}

func build(path string) error {
	command := exec.Command("go", "build", "-o", path, "-trimpath", "-ldflags=-s -w", "ospfte/agent/cmd/ospfte")
	command.Env = append(os.Environ(), "CGO_ENABLED=0")
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		command = exec.Command("go", "build", "-o", path, "-race", "ospfte/agent/cmd/ospfte")
	}
	command.Stderr = os.Stderr
	if err := command.Run(); err != nil {
		return err
	}
	// The race detector otherwise pauses for a second at every exit.
	if err := os.Setenv("GORACE", "atexit_sleep_ms=0"); err != nil {
		return err
	}
	return os.Setenv(binaryVariable, path)
}
