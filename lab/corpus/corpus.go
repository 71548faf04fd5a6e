// Package corpus finds the public test data, which is not part of the project.
// The environment variable OSPFTE_CORPUS names its folder.
package corpus

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// File is one file of the corpus.
type File struct {
	Name  string
	Data  []byte
	Holds string // what its SOURCES.tsv says is in it
}

// Files returns the files of one folder, or skips the test if there is no corpus.
func Files(t testing.TB, folder string) []File {
	t.Helper()
	root := os.Getenv("OSPFTE_CORPUS")
	if root == "" {
		t.Skip("set OSPFTE_CORPUS to the folder of the public test data")
	}
	read := func(name string) []byte {
		data, err := os.ReadFile(filepath.Join(root, folder, name))
		if err != nil {
			t.Fatal(err)
		}
		return data
	}

	const nameColumn, holdsColumn = 0, 4
	rows := strings.Split(strings.TrimSpace(string(read("SOURCES.tsv"))), "\n")
	var files []File
	for _, row := range rows[1:] { // after the headings
		columns := strings.Split(row, "\t")
		name := columns[nameColumn]
		files = append(files, File{Name: name, Data: read(name), Holds: columns[holdsColumn]})
	}

	if entries, err := os.ReadDir(filepath.Join(root, folder)); err != nil || len(entries) != len(files)+1 {
		t.Fatalf("%s has %d files for %d sources (%v)", folder, len(entries)-1, len(files), err)
	}
	return files
}
