package interop

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"testing"
)

func TestEmbeddingExample(t *testing.T) {
	lab := newLab(t)
	program := filepath.Join(t.TempDir(), "example")
	if output, err := exec.Command("go", "build", "-buildvcs=false", "-o", program, "ospfte/agent/example").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	us, them := lab.Node("us"), lab.Node("them")
	near, far := lab.Link(us, them)
	them.Agent(allPorts(p2p))
	example := us.Start(program, near.Name, them.ID.String())
	example.AwaitLog(fmt.Sprintf("path to %v: [%v]", them.ID, far))
	if status := example.Wait(); status != 0 {
		t.Errorf("it ends with status %d", status)
	}
	us.AwaitRoute(them.Host(), "")
}
