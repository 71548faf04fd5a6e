package kernel

import (
	"strings"
	"testing"
)

var testLabels = LabelRange{First: 1000, End: 2000}

// A kernel with MPLS refuses every label too, until EnableMPLS. lab/mpls tests what it does then.
func TestWithoutMPLSOnlyLabelsAreRefused(t *testing.T) {
	r := newTunnelRig(t, testLabels)
	if err := AcceptMPLS("near0"); (err == nil) != kernelHasMPLS() {
		t.Errorf("AcceptMPLS returned %v", err)
	}
	if err := CheckMPLS(); !kernelHasMPLS() && (err == nil || !strings.Contains(err.Error(), "mpls_router")) {
		t.Errorf("CheckMPLS returned %v", err)
	}
	unlabelled := Crossing{Match: matching("0.0.0.0/0", "20.0.0.0/8", Plain), Exit: r.exits[0]}
	r.sync(nil, unlabelled)

	labelled := Crossing{Label: 1000, Exit: r.exits[1]}
	err := r.tunnels.Sync([]Crossing{unlabelled, labelled}, nil)
	if err == nil || !strings.HasPrefix(err.Error(), "adding label 1000: ") {
		t.Errorf("Sync returned %v", err)
	}
	if !r.tunnels.Lacks(labelled) || r.tunnels.Lacks(unlabelled) {
		t.Errorf("missing: the label %v, the rule %v", r.tunnels.Lacks(labelled), r.tunnels.Lacks(unlabelled))
	}
}
