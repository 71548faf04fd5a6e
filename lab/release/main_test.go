package release

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"ospfte/lab/netlab"
	"ospfte/lab/sandbox"
)

var recording = flag.Bool("record", false, "write the test data of the pinned release")

// releasedVariable carries the path of the pinned release's binary into the sandbox.
const releasedVariable = "OSPFTE_RELEASED_BINARY"

func releasedBinary() string { return os.Getenv(releasedVariable) }

func TestMain(m *testing.M) {
	flag.Parse()
	if !sandbox.Inside() {
		if err := prepare(); err != nil {
			fmt.Fprintln(os.Stderr, "preparing the pinned release:", err)
			os.Exit(1)
		}
	}
	os.Exit(netlab.Main(m.Run))
}

// prepare builds the released binary. When recording, that is also the binary under test.
func prepare() error {
	build, err := netlab.Script("lab/release/build.sh")
	if err != nil {
		return err
	}
	tree, err := build.Output()
	if err != nil {
		return err
	}
	binary := filepath.Join(strings.TrimSpace(string(tree)), "bin", "ospfte")
	if err := os.Setenv(releasedVariable, binary); err != nil {
		return err
	}
	if !*recording {
		return nil
	}

	// Some records come from the packages that are linked into this test.
	commit, err := pinnedCommit()
	if err != nil {
		return err
	}
	diff := exec.Command("git", "diff", "--quiet", commit, "--", ":(top)*.go", ":(top,exclude)lab")
	if err := diff.Run(); err != nil {
		return fmt.Errorf("-record needs the product's code as it is at %s; check that out: %w", commit, err)
	}
	return os.Setenv(netlab.BinaryVariable, binary)
}

func pinnedCommit() (string, error) {
	text, err := os.ReadFile("commit")
	return strings.TrimSpace(string(text)), err
}

// release is the folder with the test data of one release.
type release string

func (r release) path(name string) string { return filepath.Join(string(r), name) }

func pinnedRelease(t *testing.T) release {
	t.Helper()
	commit, err := pinnedCommit()
	check(t, err)
	pinned := release(filepath.Join("testdata", commit[:7]))
	if _, err := os.Stat(string(pinned)); err != nil {
		t.Fatalf("%v; the package comment says how to pin a release", err)
	}
	return pinned
}

// forEachRelease runs a test in parallel for every release or, when recording, for the pinned one.
func forEachRelease(t *testing.T, test func(*testing.T, release)) {
	t.Parallel()
	folders, err := filepath.Glob("testdata/*")
	check(t, err)
	pinned := pinnedRelease(t)
	for _, folder := range folders {
		if *recording && release(folder) != pinned {
			continue
		}
		t.Run(filepath.Base(folder), func(t *testing.T) {
			t.Parallel()
			test(t, release(folder))
		})
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	contents, err := os.ReadFile(path)
	check(t, err)
	return string(contents)
}

// copyFile replaces a file by renaming, as a package manager does, so it may be a running program.
func copyFile(t *testing.T, to, from string, mode os.FileMode) {
	t.Helper()
	// A process that is started meanwhile could inherit the open file, and a file that is open for
	// writing cannot be executed. So another process writes it.
	output, err := exec.Command("install", "-D", "-m", fmt.Sprintf("%o", mode), from, to+".new").CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	check(t, os.Rename(to+".new", to))
}
