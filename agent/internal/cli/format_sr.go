package cli

import (
	"fmt"
	"strings"

	"ospfte/agent/api"
	"ospfte/te/sr"
)

func formatLabel(label uint32) string {
	if sr.Label(label) == sr.ExplicitNull {
		return "explicit-null"
	}
	return formatInt(label)
}

// formatStack formats labels as iproute2 does, the outermost first: "16004/16003".
func formatStack(labels []uint32) string {
	return joinFormatted(labels, "/", formatLabel)
}

func formatLabelRange(labels api.LabelRange) string {
	return fmt.Sprintf("%d-%d", labels.First, labels.Last)
}

// formatPush formats a next hop of an IP route, as in "10.0.1.2 eth0 push 16004/16003".
func formatPush(list api.SegmentList) string {
	if len(list.Labels) == 0 {
		return formatNextHop(list.NextHop)
	}
	return formatNextHop(list.NextHop) + " push " + formatStack(list.Labels)
}

// formatSegments formats what labels stand for, as in "node 10.255.0.4 > prefix 10.255.0.3/32".
func formatSegments(segments []api.Segment) string {
	return joinFormatted(segments, " > ", formatSegment)
}

func formatSegment(segment api.Segment) string {
	switch segment.Kind {
	case api.NodeSegment:
		return "node " + segment.Router.String()
	case api.AdjacencySegment:
		return fmt.Sprintf("link %v-%v", segment.From, segment.Router) // as "path --exclude-link" names it
	default:
		return "prefix " + segment.Prefix.String()
	}
}

// formatPushWithSegments is formatPush, followed by what the labels stand for.
func formatPushWithSegments(list api.SegmentList) string {
	if len(list.Segments) == 0 {
		return formatPush(list)
	}
	return formatPush(list) + " (" + formatSegments(list.Segments) + ")"
}

// formatProtection names the failures that a backup avoids, as in "link+node".
func formatProtection(failures []string) string {
	return strings.Join(failures, "+")
}

// formatConvergence says why paths are not yet the final ones. It is empty if they are.
func formatConvergence(forwarding api.Forwarding) string {
	switch {
	case forwarding.Delayed:
		return "local delay"
	case forwarding.Temporary:
		return "temporary list"
	default:
		return ""
	}
}

// joinPresent joins the parts that are not empty.
func joinPresent(separator string, parts ...string) string {
	var present []string
	for _, part := range parts {
		if part != "" {
			present = append(present, part)
		}
	}
	return strings.Join(present, separator)
}
