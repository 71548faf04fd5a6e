package report

import (
	"maps"
	"slices"

	"ospfte/agent/api"
	"ospfte/agent/internal/convert"
	"ospfte/agent/internal/signaller"
	"ospfte/te/rsvp"
)

// RSVP returns every LSP that touches this router, and what is reserved on each link.
func (r Reporter) RSVP() (api.RSVP, error) {
	names := linkNames(r.Pipeline.Config().LinkNames)
	var shown api.RSVP
	err := r.Pipeline.Signaller.Do(func(s *signaller.State) {
		shown = api.RSVP{
			MPLS:       usesMPLS(s),
			LSPs:       convert.Each(s.Router.LSPs(), names.lsp),
			Links:      reservedLinks(s, names),
			Setups:     s.Head.Setups,
			Crankbacks: s.Head.Crankbacks,
			Dropped:    make(map[string]uint64),
		}
		for cause, count := range s.Router.Dropped {
			shown.Dropped[string(cause)] = count
		}
		if err := s.KernelError(); err != nil {
			shown.KernelError = err.Error()
		}
	})
	return shown, err
}

func (names linkNames) lsp(e rsvp.Entry) api.LSP {
	return api.LSP{
		Name:      e.Name,
		Head:      e.Head.Std(),
		Tail:      e.Tail.Std(),
		Bandwidth: api.BitRate(e.Claim.Bandwidth),
		ClassType: uint8(e.Claim.Class),
		Up:        e.Reserved,
		In:        names[e.From.Link],
		Out:       names[e.To.Link],
		InLabel:   labelOrZero(e.InLabel),
		OutLabel:  labelOrZero(e.OutLabel),
	}
}

// labelOrZero makes JSON leave out a label that is absent.
func labelOrZero(label rsvp.Label) uint32 {
	if label == rsvp.NoLabel {
		return 0
	}
	return uint32(label)
}

func reservedLinks(s *signaller.State, names linkNames) []api.ReservedLink {
	reserved := s.Router.Ledgers()
	links := []api.ReservedLink{}
	for _, id := range slices.Sorted(maps.Keys(s.Config.Links)) {
		link := api.ReservedLink{Interface: names[id], Capacity: api.BitRate(s.Config.Links[id].Capacity)}
		for classType, bandwidth := range reserved[id] {
			link.Reserved[classType] = api.BitRate(bandwidth)
		}
		links = append(links, link)
	}
	return links
}
