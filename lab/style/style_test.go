// Package style checks the two rules for product code that no linter has.
package style

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

const (
	maxColumns = 120
	tabWidth   = 4
)

var productFolders = []string{"agent", "kernel", "ospf", "pcc", "qosroute", "systemd", "te"}

// productCode returns the text of each Go file that is not a test, by its path.
func productCode(t *testing.T) map[string]string {
	t.Helper()
	root := os.DirFS("../..")
	files := make(map[string]string)
	for _, folder := range productFolders {
		err := fs.WalkDir(root, folder, func(path string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
				return err
			}
			text, err := fs.ReadFile(root, path)
			files[path] = string(text)
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return files
}

func TestLinesFitAScreen(t *testing.T) {
	for path, text := range productCode(t) {
		for i, line := range strings.Split(text, "\n") {
			columns := utf8.RuneCountInString(line) + (tabWidth-1)*strings.Count(line, "\t")
			if columns > maxColumns {
				t.Errorf("%s:%d: %d columns; break the line at %d", path, i+1, columns, maxColumns)
			}
		}
	}
}

func TestInitialisersOnlyDeclare(t *testing.T) {
	for path, text := range productCode(t) {
		for _, line := range initialisersThatAct(t, text) {
			t.Errorf("%s:%d: the initialiser does more than declare; give it a line of its own", path, line)
		}
	}
}

func TestInitialisersThatActAreFound(t *testing.T) {
	got := initialisersThatAct(t, `package p
func f() {
	if x := g(); x {}
	if x = g(); x {}
	switch g(); {}
}`)
	if !slices.Equal(got, []int{4, 5}) {
		t.Errorf("found lines %v", got)
	}
}

// initialisersThatAct returns the lines on which an if or a switch begins with anything but ":=".
func initialisersThatAct(t *testing.T, text string) []int {
	t.Helper()
	positions := token.NewFileSet()
	file, err := parser.ParseFile(positions, "", text, 0)
	if err != nil {
		t.Fatal(err)
	}
	var lines []int
	for node := range ast.Preorder(file) {
		var initialiser ast.Stmt
		switch statement := node.(type) {
		case *ast.IfStmt:
			initialiser = statement.Init
		case *ast.SwitchStmt:
			initialiser = statement.Init
		}
		assignment, assigns := initialiser.(*ast.AssignStmt)
		declares := assigns && assignment.Tok == token.DEFINE
		if initialiser != nil && !declares {
			lines = append(lines, positions.Position(initialiser.Pos()).Line)
		}
	}
	return lines
}
