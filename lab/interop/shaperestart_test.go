package interop

import (
	"regexp"
	"slices"
	"testing"
)

// Every shape that works also does so with BFD and authentication, and across a graceful restart.
func TestRestartOnLinksOfEveryShape(t *testing.T) {
	shapes := shapesFor(isOurs, slices.Concat(addressShapes, typeAndKindShapes))
	shapes = slices.DeleteFunc(shapes, func(s shape) bool { return s.problem != "" })
	lab := newLab(t)
	us, them := &side{Node: lab.Node("us")}, &side{Node: lab.Node("them")}
	connect(lab, us, them, shapes)

	const bfdAndKey = "\nbfd = true\nbfd-interval = '2s'\n" +
		"[[interface.key]]\nid = 1\nalgorithm = 'hmac-sha-256'\nsecret = 'shapes'\n"
	endOfSection := regexp.MustCompile(`prefix-suppression = \w+(\nneighbors.*)?`)
	for _, s := range []*side{us, them} {
		s.agent = s.Agent(endOfSection.ReplaceAllString(s.ourConfig(), "$0"+bfdAndKey))
	}
	wantWorkingLinks(lab, us, them, shapes)

	stop := us.PingStream(them.ID, 0)
	us.agent.MustCLI("restart")
	us.agent.AwaitLog("all adjacencies are back")
	us.agent.AwaitLog("graceful restart finished")
	if sent, lost := stop(); lost > 0 || sent == 0 {
		t.Errorf("%d of %d packets were lost", lost, sent)
	}
}
