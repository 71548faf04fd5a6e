package signaller

import (
	"time"

	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/te/rsvp"
)

// enableMPLS prepares the kernel to switch our labels, and reports whether it can do so on every
// interface. If it cannot, tunnels are forwarded by policy rules.
func enableMPLS(setup *Setup) bool {
	if setup.RSVP.FirstLabel == 0 {
		return false
	}
	if err := kernel.EnableMPLS(labelRangeOf(&setup.RSVP)); err != nil {
		return false
	}
	for _, port := range setup.Ports {
		if err := kernel.AcceptMPLS(port.Name); err != nil {
			return false
		}
	}
	return true
}

// labelRangeOf returns the labels that RSVP allocates from. The range is empty without MPLS.
func labelRangeOf(config *rsvp.Config) kernel.LabelRange {
	if config.FirstLabel == 0 {
		return kernel.LabelRange{}
	}
	first := kernel.Label(config.FirstLabel)
	return kernel.LabelRange{First: first, End: first + kernel.Label(config.MaxLSPs)}
}

// openKernel opens the kernel's tunnel reconciler. It replaces an open one only if the new settings
// move our rules, tables, marks or labels, because closing it removes all that it has installed.
func (s *State) openKernel(options kernel.Options, config *rsvp.Config) error {
	old := s.appliedSetup.Kernel
	sameRules := old.RulePriority == options.RulePriority &&
		old.ClassTables == options.ClassTables &&
		old.MarkMask == options.MarkMask
	sameLabels := s.Config.FirstLabel == config.FirstLabel && s.Config.MaxLSPs == config.MaxLSPs
	if s.kernel != nil && sameRules && sameLabels {
		return nil
	}

	opened, err := kernel.OpenTunnels(options, labelRangeOf(config))
	if err != nil {
		return err
	}
	if s.kernel != nil {
		s.KernelError = s.kernel.Close()
	}
	s.kernel = opened
	return nil
}

// programKernel makes the kernel forward RSVP's LSPs, and tears down those that it cannot. With
// resync it first reads back what the kernel has.
func (s *State) programKernel(resync bool) {
	ports := s.appliedSetup.Ports
	entries := s.Router.Forwarding()
	crossConnects := make([]kernel.Crossing, len(entries))
	for i := range entries {
		crossConnects[i] = crossConnectOf(&entries[i], ports)
	}

	if resync {
		s.kernel.Doubt()
	}
	err := s.kernel.Sync(crossConnects, shapedRates(ports))
	s.recordKernelError(err)

	for i, crossConnect := range crossConnects {
		if s.kernel.Lacks(crossConnect) {
			s.Router.Refuse(entries[i].Key, time.Now())
			// The head end learns of the failure in the loop's next pass.
			s.wake.Notify()
		}
	}
}

// recordKernelError keeps the result of programming the kernel. It logs an error only once, however
// often the retries repeat it.
func (s *State) recordKernelError(err error) {
	isNew := err != nil && (s.KernelError == nil || err.Error() != s.KernelError.Error())
	if isNew {
		s.log.Warn().Err(err).Msg("cannot program tunnels into the kernel; will try again")
	}
	s.KernelError = err
}

// crossConnectOf converts an LSP's forwarding entry for the kernel.
func crossConnectOf(entry *rsvp.Entry, ports map[ospf.LinkID]Port) kernel.Crossing {
	selector := entry.Selector.Value
	return kernel.Crossing{
		Label:    kernelLabel(entry.InLabel),
		Incoming: ports[entry.From.Link].Name, // empty at the head end, which matches any interface
		Match: kernel.Match{
			Source:      selector.Source.Std(),
			Destination: selector.Destination.Std(),
			DSCP:        kernel.Class(selector.DSCP.Value),
		},
		Exit: kernel.Exit{
			Link:    kernel.LinkIndex(entry.To.Link),
			Gateway: entry.To.Address.Std(),
			Label:   kernelLabel(entry.OutLabel),
		},
		Rate: uint64(entry.Claim.Bandwidth),
	}
}

// kernelLabel converts a label. For unlabelled packets RSVP has the implicit null label, and
// package kernel has zero.
func kernelLabel(label rsvp.Label) kernel.Label {
	if label == rsvp.NoLabel {
		return 0
	}
	return kernel.Label(label)
}

// shapedRates returns the speed, in bit/s, of each interface whose qdisc we manage.
func shapedRates(ports map[ospf.LinkID]Port) map[kernel.LinkIndex]uint64 {
	rates := make(map[kernel.LinkIndex]uint64)
	for link, port := range ports {
		if port.Shaped > 0 {
			rates[kernel.LinkIndex(link)] = uint64(port.Shaped)
		}
	}
	return rates
}
