package signaller

import (
	"fmt"
	"maps"
	"time"

	"ospfte/kernel"
	"ospfte/te/rsvp"
)

// openKernel takes the labels out of a configuration if the kernel cannot switch them on every link.
func (s *State) openKernel(setup *Setup, config *rsvp.Config) (err error) {
	labels := kernel.LabelRange{First: kernel.Label(config.FirstLabel), End: kernel.Label(config.FirstLabel) + kernel.Label(config.MaxLSPs)}
	switches := config.FirstLabel != 0 && kernel.EnableMPLS(labels) == nil
	for _, port := range setup.Ports {
		switches = switches && kernel.AcceptMPLS(port.Name) == nil
	}
	if !switches {
		labels, config.FirstLabel = kernel.LabelRange{}, 0
	}
	old, fresh := s.applied.Kernel, setup.Kernel
	if s.kernel != nil && old.RulePriority == fresh.RulePriority && old.ClassTables == fresh.ClassTables && old.MarkMask == fresh.MarkMask &&
		config.FirstLabel == s.Config.FirstLabel && config.MaxLSPs == s.Config.MaxLSPs {
		return nil
	}
	opened, err := kernel.OpenTunnels(fresh, labels)
	if err != nil {
		return err
	}
	if s.kernel != nil {
		s.KernelError = s.kernel.Close()
	}
	s.kernel = opened
	return nil
}

func labelOf(label rsvp.Label) kernel.Label {
	if label == rsvp.NoLabel {
		return 0
	}
	return kernel.Label(label)
}

// program brings the kernel in line, and publishes the reservations.
func (s *State) program(doubt bool) {
	var crossings []kernel.Crossing
	entries := s.Router.Forwarding()
	for _, entry := range entries {
		selector := entry.Selector.Value
		crossings = append(crossings, kernel.Crossing{
			Label: labelOf(entry.InLabel), Incoming: s.applied.Ports[entry.From.Link].Name, Rate: uint64(entry.Claim.Bandwidth),
			Match: kernel.Match{Source: selector.Source.Std(), Destination: selector.Destination.Std(), DSCP: kernel.Class(selector.DSCP.Value)},
			Exit:  kernel.Exit{Link: kernel.LinkIndex(entry.To.Link), Gateway: entry.To.Address.Std(), Label: labelOf(entry.OutLabel)},
		})
	}
	shaped := make(map[kernel.LinkIndex]uint64)
	for link, port := range s.applied.Ports {
		if port.Shaped > 0 {
			shaped[kernel.LinkIndex(link)] = uint64(port.Shaped)
		}
	}
	if doubt {
		s.kernel.Doubt()
	}
	err := s.kernel.Sync(crossings, shaped)
	if err != nil && fmt.Sprint(err) != fmt.Sprint(s.KernelError) {
		s.log.Warn().Err(err).Msg("cannot program tunnels into the kernel; will try again")
	}
	s.KernelError = err
	for i, crossing := range crossings {
		if s.kernel.Lacks(crossing) {
			s.Router.Refuse(entries[i].Key, time.Now())
			s.inputs.Notify() // for the head end to hear of it
		}
	}
	if ledgers := s.Router.Ledgers(); !maps.Equal(ledgers, s.Ledgers()) {
		s.ledgers.Store(&ledgers)
		s.Reserved.Notify()
	}
}
