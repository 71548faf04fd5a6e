package config

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/te/sr"
)

// SegmentRouting is the [segment-routing] section.
type SegmentRouting struct {
	// Settings are zero without the section. They have no Links, and only the SIDs of
	// [[segment-routing.prefix]], since the router ID may not be known yet.
	sr.Settings
	HasIndex bool     // without one the router only forwards by the SIDs of others
	Index    sr.Index // of the router ID
	LastHop  sr.LastHop
}

// maxMSD is the most labels that Linux pushes.
const maxMSD = 30

var lastHop = choice(map[string]sr.LastHop{
	"pop":           sr.PopLabel,
	"keep":          sr.KeepLabel,
	"explicit-null": sr.SwapExplicitNull,
})

var failureKinds = choice(map[string]sr.Protection{
	"link": sr.ProtectLink,
	"node": sr.ProtectNode,
	"srlg": sr.ProtectSRLG,
})

func failureKind(n *node) (sr.Protection, error) {
	kind, err := failureKinds(n)
	if err != nil {
		return 0, fmt.Errorf("%w; [] turns TI-LFA off", err)
	}
	return kind, nil
}

// readSegmentRouting reads [segment-routing]. The section turns it on, even if it has no keys.
func (c *Config) readSegmentRouting(s *section) {
	r := &c.SR
	r.Settings = sr.DefaultSettings()
	c.readLabelBlocks(s)

	r.HasIndex = r.readIndex(s, &r.Index)
	read(s, "last-hop", &r.LastHop, lastHop)
	read(s, "msd", &r.MSD, number[sr.Depth](1, maxMSD))
	r.readProtection(s)
	read(s, "microloop-delay", &r.MicroloopDelay, duration(0, time.Minute))
	read(s, "dry-run", &r.DryRun, boolean)
	s.readEachSection("prefix", c.readPrefixSID)
}

func (c *Config) readLabelBlocks(s *section) {
	r := &c.SR
	blocks := r.blocks()
	for _, block := range blocks {
		block.read(s)
	}

	if r.Global.Overlaps(r.Local) {
		blamed, other := blocks[1], blocks[0]
		if !s.has(blamed.key) {
			blamed, other = other, blamed
		}
		s.report(blamed.key, fmt.Sprintf("%s overlaps %s, which is %s; move one of the two",
			formatLabels(*blamed.labels), other.key, formatLabels(*other.labels)))
	}

	// In a VRF, InVRF checks the labels that RSVP gets by default.
	if c.Automatic.FirstLabel {
		return
	}
	for _, block := range blocks {
		if conflict := block.conflictWith(&c.RSVP); conflict != "" {
			s.report(block.key, conflict)
		}
	}
}

// labelBlock is the SRGB or the SRLB, and its key.
type labelBlock struct {
	key    string
	labels *sr.Range
}

func (r *SegmentRouting) blocks() []labelBlock {
	return []labelBlock{{"global-block", &r.Global}, {"local-block", &r.Local}}
}

// read leaves an invalid block empty, so that the keys that depend on it are not blamed too.
func (b labelBlock) read(s *section) {
	value := s.lookup(b.key)
	if value == nil {
		return
	}
	var err error
	*b.labels, err = labelRange(value)
	if err != nil {
		s.report(b.key, err.Error())
	}
}

// conflictWith returns a message with a remedy, or "" if RSVP uses no label of the block.
func (b labelBlock) conflictWith(rsvp *RSVP) string {
	if !b.labels.Overlaps(rsvp.Labels()) {
		return ""
	}
	return fmt.Sprintf("%s overlaps RSVP's labels, which are %s; move the block, or change rsvp.first-label",
		formatLabels(*b.labels), formatLabels(rsvp.Labels()))
}

// readIndex reads the key "index", and reports whether it is valid.
func (r *SegmentRouting) readIndex(s *section, index *sr.Index) bool {
	if !read(s, "index", index, number[sr.Index](0, maxLabel-minLabel)) {
		return false
	}
	if size := r.Global.Size; size > 0 && uint32(*index) >= size {
		remedy := fmt.Sprintf("use 0 to %d, or enlarge global-block", size-1)
		if label := sr.Label(*index); r.Global.Contains(label) {
			remedy = fmt.Sprintf("for the label %d, write index = %d", label, label-r.Global.First)
		}
		s.report("index", fmt.Sprintf("%d is no position in the global block %s; %s",
			*index, formatLabels(r.Global), remedy))
		return false
	}
	return true
}

func (r *SegmentRouting) readProtection(s *section) {
	var kinds []sr.Protection
	readList(s, "protect", &kinds, failureKind)
	if !s.has("protect") {
		return
	}
	r.Protect = 0
	for _, kind := range kinds {
		r.Protect |= kind
	}
}

// readPrefixSID reads a [[segment-routing.prefix]] section.
func (c *Config) readPrefixSID(s *section) {
	r := &c.SR
	s.require("prefix", `"10.255.1.1/32"`)
	s.require("index", "101")

	sid := sr.OwnSID{LastHop: r.LastHop}
	hasPrefix := read(s, "prefix", &sid.Prefix, prefix)
	hasIndex := r.readIndex(s, &sid.Index)
	read(s, "anycast", &sid.Anycast, boolean)
	read(s, "last-hop", &sid.LastHop, lastHop)
	if !hasPrefix || !hasIndex {
		return
	}

	samePrefix := slices.IndexFunc(r.SIDs, func(other sr.OwnSID) bool { return other.Prefix == sid.Prefix })
	sameIndex := slices.IndexFunc(r.SIDs, func(other sr.OwnSID) bool { return other.Index == sid.Index })
	isRouterID := c.RouterID != 0 && sid.Prefix == inet.Host(inet.Addr(c.RouterID))
	address := sid.Prefix.Addr().Std()
	switch {
	case sid.Prefix.Bits() == 0 || address.IsLoopback() || address.IsMulticast():
		s.report("prefix", fmt.Sprintf("no route to %v gets a label; name an address of this router", sid.Prefix))
	case samePrefix >= 0:
		s.report("prefix", fmt.Sprintf("%v has index %d already; keep one of the two sections",
			sid.Prefix, r.SIDs[samePrefix].Index))
	case isRouterID && r.HasIndex:
		s.report("prefix", fmt.Sprintf(
			"%v is the router ID, which has index %d already; remove this section, or segment-routing.index",
			sid.Prefix, r.Index))
	case sameIndex >= 0:
		s.report("index", fmt.Sprintf("%v has %d already; give each prefix its own index",
			r.SIDs[sameIndex].Prefix, sid.Index))
	case r.HasIndex && sid.Index == r.Index:
		s.report("index", fmt.Sprintf("the router ID has %d already; give each prefix its own index", sid.Index))
	default:
		r.SIDs = append(r.SIDs, sid)
	}
}

// readAdjacencySID reads a key of an [[interface]] section whose other keys have been read.
func (c *Config) readAdjacencySID(s *section, i *Interface) {
	const key = "adjacency-sid"
	if !read(s, key, &i.AdjacencySID, number[sr.Label](minLabel, maxLabel)) {
		return
	}

	sameLabel := slices.IndexFunc(c.Interfaces, func(other Interface) bool {
		return other.AdjacencySID == i.AdjacencySID
	})
	sameLink := func(other Interface) bool { return other.Name == i.Name && other.AdjacencySID != 0 }
	switch local := c.SR.Local; {
	case strings.ContainsAny(i.Name, "*?["):
		s.report(key, fmt.Sprintf("is for one link, but %q is a glob; give that link a section of its own", i.Name))
	case i.Passive:
		s.report(key, "needs a neighbor, which a passive interface never has; remove the key")
	case i.Network != ospf.PointToPoint:
		s.report(key, `is for a link with one neighbor; set network = "point-to-point", or remove the key `+
			"and each neighbor gets a label that stays the same")
	case sameLabel >= 0:
		s.report(key, fmt.Sprintf("%s has %d already; give each link its own label",
			c.Interfaces[sameLabel].Name, i.AdjacencySID))
	case slices.ContainsFunc(c.Interfaces, sameLink):
		s.report(key, fmt.Sprintf("another section gives %s one already; keep one of the two", i.Name))
	case !c.SR.Enabled:
		s.warn(key + " has no effect without a [segment-routing] section")
	case local.Size > 0 && !local.Contains(i.AdjacencySID):
		s.report(key, fmt.Sprintf("%d is outside the local block; use %d to %d, or change segment-routing.local-block",
			i.AdjacencySID, local.First, local.End()-1))
	}
}

// labelRange accepts the first and the last label, as in "16000-23999".
func labelRange(n *node) (sr.Range, error) {
	if n.isList() || n.isTable() {
		return sr.Range{}, errors.New(`is a range; write it like "16000-23999", without brackets`)
	}

	isSeparator := func(r rune) bool { return r == '-' || r == '–' || r == ' ' }
	bounds := strings.FieldsFunc(n.trimmed(), isSeparator)
	malformed := fmt.Errorf(`%q is not a range of labels; write the first and the last, like "16000-23999"`, n.text)
	if len(bounds) != 2 || strings.HasPrefix(n.trimmed(), "-") {
		return sr.Range{}, malformed
	}
	first, firstErr := strconv.ParseUint(bounds[0], 10, 32)
	last, lastErr := strconv.ParseUint(bounds[1], 10, 32)
	switch {
	case firstErr != nil || lastErr != nil || last < first:
		return sr.Range{}, malformed
	case first < minLabel:
		return sr.Range{}, fmt.Errorf("labels 0 to %d are reserved; begin at %d or above", minLabel-1, minLabel)
	case last > maxLabel:
		return sr.Range{}, fmt.Errorf("%d is too large for a label; end at %d or below", last, maxLabel)
	}
	return sr.Range{First: sr.Label(first), Size: uint32(last - first + 1)}, nil
}

func formatLabels(labels sr.Range) string {
	return fmt.Sprintf("%d-%d", labels.First, labels.End()-1)
}
