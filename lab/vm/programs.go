package vm

import (
	_ "embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
)

//go:embed programs
var programList string

var (
	comment = regexp.MustCompile(`#.*`)
	// library matches a line of ldd's, such as "libc.so.6 => /lib/libc.so.6 (0x7f00)".
	library = regexp.MustCompile(`(/\S+) \(0x`)
)

// copyPrograms adds the programs of the file "programs" and some more, each at the path that it has here.
func (a *archive) copyPrograms(more []string) error {
	names := strings.Fields(comment.ReplaceAllString(programList, ""))
	var programs []string
	for _, name := range append(names, more...) {
		path, err := findProgram(name)
		if err != nil {
			return err
		}
		programs = append(programs, path)
	}

	for _, path := range append(programs, librariesOf(programs)...) {
		if err := a.copyFile(path, path); err != nil {
			return err
		}
	}
	return nil
}

// findProgram also looks in /usr/sbin, which only root has on its path.
func findProgram(name string) (string, error) {
	if _, err := os.Stat(name); err == nil && filepath.IsAbs(name) {
		return name, nil
	}
	for _, candidate := range []string{name, filepath.Join("/usr/sbin", name)} {
		if path, err := exec.LookPath(candidate); err == nil {
			return filepath.Abs(path)
		}
	}
	return "", fmt.Errorf("the guest needs the program %s; install it, or run lab/prerequisites.sh", name)
}

func librariesOf(programs []string) []string {
	// ldd fails for a script or a static program, but still lists the libraries of the rest.
	listing, _ := exec.Command("ldd", programs...).Output()
	var paths []string
	for _, match := range library.FindAllSubmatch(listing, -1) {
		paths = append(paths, filepath.Clean(string(match[1])))
	}
	return paths
}
