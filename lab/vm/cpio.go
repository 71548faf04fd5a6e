package vm

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// archive is an initramfs: a cpio archive of the "newc" format. Paths in it are absolute.
type archive struct {
	encoded []byte
	has     map[string]bool
}

func newArchive() *archive { return &archive{has: map[string]bool{"/": true}} }

// addFile adds an executable file, and the directories above it.
func (a *archive) addFile(path string, contents []byte) { a.add(path, unix.S_IFREG, contents) }

// copyFile adds a file of this machine. It follows symbolic links.
func (a *archive) copyFile(path, source string) error {
	if a.has[path] {
		return nil
	}
	contents, err := os.ReadFile(source)
	if err != nil {
		return err
	}
	a.addFile(path, contents)
	return nil
}

// copyTree adds all files below a directory of this machine.
func (a *archive) copyTree(path, source string) error {
	return fs.WalkDir(os.DirFS(source), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		return a.copyFile(filepath.Join(path, name), filepath.Join(source, name))
	})
}

func (a *archive) add(path string, fileType int, contents []byte) {
	if a.has[path] {
		return
	}
	a.add(filepath.Dir(path), unix.S_IFDIR, nil)
	a.has[path] = true
	a.encoded = appendEntry(a.encoded, path[1:], fileType|0o755, contents)
}

func (a *archive) write(path string) error {
	return os.WriteFile(path, appendEntry(a.encoded, "TRAILER!!!", 0, nil), 0o600)
}

func appendEntry(encoded []byte, name string, mode int, contents []byte) []byte {
	const magic = "070701"
	header := []int{
		len(encoded), // the inode, which need only be unique
		mode,
		0, 0, // user and group
		1, // links
		0, // time of modification
		len(contents),
		0, 0, 0, 0, // device numbers
		len(name) + 1,
		0, // checksum
	}

	encoded = append(encoded, magic...)
	for _, field := range header {
		encoded = fmt.Appendf(encoded, "%08x", field)
	}
	encoded = padToWord(append(encoded, name+"\x00"...))
	return padToWord(append(encoded, contents...))
}

func padToWord(encoded []byte) []byte {
	for len(encoded)%4 != 0 {
		encoded = append(encoded, 0)
	}
	return encoded
}
