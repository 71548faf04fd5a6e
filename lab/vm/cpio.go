package vm

import (
	"fmt"
	"os"
	"path/filepath"
)

// writeArchive makes an initramfs of the files in a directory: a cpio archive of the "newc" format.
func writeArchive(path, directory string) error {
	files, err := os.ReadDir(directory)
	if err != nil {
		return err
	}
	var archive []byte
	for _, file := range files {
		contents, err := os.ReadFile(filepath.Join(directory, file.Name()))
		if err != nil {
			return err
		}
		archive = appendFile(archive, file.Name(), contents)
	}
	archive = appendFile(archive, "TRAILER!!!", nil)
	return os.WriteFile(path, archive, 0o600)
}

func appendFile(archive []byte, name string, contents []byte) []byte {
	const magic, executableFile = "070701", 0o100755
	header := []int{
		len(archive), // the inode, which need only be unique
		executableFile,
		0, 0, // user and group
		1, // links
		0, // time of modification
		len(contents),
		0, 0, 0, 0, // device numbers
		len(name) + 1,
		0, // checksum
	}

	archive = append(archive, magic...)
	for _, field := range header {
		archive = fmt.Appendf(archive, "%08x", field)
	}
	archive = padToWord(append(archive, name+"\x00"...))
	return padToWord(append(archive, contents...))
}

func padToWord(archive []byte) []byte {
	for len(archive)%4 != 0 {
		archive = append(archive, 0)
	}
	return archive
}
