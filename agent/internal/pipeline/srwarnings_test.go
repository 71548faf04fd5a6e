package pipeline

import (
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"ospfte/te/sr"
)

func TestTroubleWithSIDsIsLoggedEachTimeThatItAppears(t *testing.T) {
	const self, other = 1, 2
	var log strings.Builder
	warnings := srWarnings{log: zerolog.New(&log)}
	inTwoAreas := func(rejected ...sr.RejectedSID) *sr.Domain {
		return &sr.Domain{Areas: []*sr.Area{{Rejected: rejected}, {Rejected: rejected}}}
	}
	ours := sr.RejectedSID{Router: self, Reason: "our loss"}
	theirs := sr.RejectedSID{Router: other, Reason: "their loss"}

	for range 2 {
		warnings.followProblems([]string{"a full block"})
		warnings.followProblems([]string{"a full block", "a large LAN"})
		warnings.followProblems(nil)
		warnings.followDomain(inTwoAreas(theirs), self)
		warnings.followDomain(inTwoAreas(ours, theirs), self)
		warnings.followDomain(inTwoAreas(), self)
	}
	for text, want := range map[string]int{"a full block": 2, "a large LAN": 2, "their loss": 2, "our loss": 0} {
		if got := strings.Count(log.String(), text); got != want {
			t.Errorf("%q is logged %d times, want %d", text, got, want)
		}
	}
}
