package convert

import (
	"ospfte/agent/api"
	"ospfte/te/sr"
)

// SegmentList converts a list whose next hop is on the named interface.
func SegmentList(list sr.List, interfaceName string) api.SegmentList {
	return api.SegmentList{
		NextHop:  api.NextHop{Interface: interfaceName, Gateway: Optional(list.Hop.Gateway)},
		Labels:   Each(list.Segments, func(segment sr.Segment) uint32 { return uint32(segment.Label) }),
		Segments: Each(list.Segments, Segment),
	}
}

// Segment converts a segment, with only the fields that its kind has.
func Segment(segment sr.Segment) api.Segment {
	shown := api.Segment{Label: uint32(segment.Label)}
	switch segment.Kind {
	case sr.PrefixSegment:
		shown.Kind = api.PrefixSegment
		shown.Prefix = segment.Prefix.Std()
	case sr.NodeSegment:
		shown.Kind = api.NodeSegment
		shown.Prefix = segment.Prefix.Std()
		shown.Router = Dotted(segment.Router)
	case sr.AdjacencySegment:
		shown.Kind = api.AdjacencySegment
		shown.From = Dotted(segment.From)
		shown.Router = Dotted(segment.Router)
		shown.Link = Optional(segment.Link)
	}
	return shown
}
