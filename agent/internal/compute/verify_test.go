package compute

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"ospfte/agent/internal/compute/computetest"
	"ospfte/pcc/pcep"
	"ospfte/te"
)

func by(addresses ...te.Addr) pcep.Reply {
	return pcep.Reply{Route: hops(addresses...)}
}

func TestVerifyRefusesWhatBreaksTheRequest(t *testing.T) {
	batch := computetest.TwoRequests(80*te.Mbit, 0)
	for want, replies := range map[string][]pcep.Reply{
		"<nil>":      {by(103, 203), by(1, 4, 5)},
		"too narrow": {by(102, 202), by(104, 204)},
		"overbooks":  {by(103, 203), by(103, 203)},
		"it ends at": {by(103), by(104, 204)},
		"lacks":      {by(103, 203), by(99)},
	} {
		if _, err := Verify(computetest.Diamond(), batch, replies); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestVerifyHoldsAPathOnlyToMandatoryExclusions(t *testing.T) {
	for _, desired := range []bool{true, false} {
		exclusion := pcep.Exclusion{Kind: pcep.ExcludeNode, Address: 2, Desired: desired}
		batch := single(pcep.Request{Source: 1, Destination: 5, Exclude: []pcep.Exclusion{exclusion}})
		if _, err := Verify(computetest.Diamond(), batch, []pcep.Reply{by(102, 202)}); (err == nil) != desired {
			t.Errorf("%+v: got %v", exclusion, err)
		}
	}
}

func TestLooseHopIsUnverifiable(t *testing.T) {
	reply := by(102, 202)
	reply.Route[1].Loose = true
	batch := single(pcep.Request{Source: 1, Destination: 5})
	if _, err := Verify(computetest.Diamond(), batch, []pcep.Reply{reply}); !errors.Is(err, ErrUnverifiable) {
		t.Errorf("got %v", err)
	}
}
