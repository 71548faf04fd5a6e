// Package tenancy gives an agent its place among those of a network namespace: its VRF's device, its
// slot, and the routing tables and labels that no other may use.
package tenancy

import (
	"fmt"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/config"
	"ospfte/kernel"
	"ospfte/te/sr"
)

// Device is what an agent's sockets and routes depend on in its VRF. The default VRF has the zero one.
type Device struct {
	Index kernel.LinkIndex
	Table kernel.Table
}

// FindDevice returns the device of a VRF or, if that cannot route now, what there is to wait for.
func FindDevice(vrf string, links []kernel.Link) (Device, error) {
	if vrf == "" {
		return Device{}, nil
	}
	for _, link := range links {
		switch {
		case link.Name != vrf:
		case link.VRFTable == 0:
			return Device{}, fmt.Errorf(
				"waiting for VRF %s, but that link is of another type; name one that \"ip vrf show\" lists", vrf)
		case !link.Up:
			return Device{}, fmt.Errorf("waiting for VRF %[1]s, which is down; run: ip link set %[1]s up", vrf)
		default:
			return Device{Index: link.Index, Table: link.VRFTable}, nil
		}
	}
	return Device{}, fmt.Errorf(
		"waiting for VRF %[1]s, which does not exist; run: ip link add %[1]s up type vrf table NUMBER", vrf)
}

// Tenancy lasts for as long as the Device stays the same. It belongs to one goroutine.
type Tenancy struct {
	Device Device

	log         zerolog.Logger
	lease       *kernel.SlotLease // nil in the default VRF
	reservation kernel.Reservation
}

// Begin takes the slot of a VRF. The caller must have the VRF's lock.
func Begin(vrf string, device Device, log zerolog.Logger) (*Tenancy, error) {
	t := &Tenancy{Device: device, log: log}
	if vrf == "" {
		return t, nil
	}
	lease, err := kernel.LeaseSlot(vrf, config.VRFSlots)
	if err != nil {
		return nil, err
	}
	t.lease = lease
	return t, nil
}

// Place completes a configuration, and reserves its tables and labels in place of the last one's.
// If it fails, those stay reserved.
func (t *Tenancy) Place(file *config.Config) (*config.Config, error) {
	var slot kernel.VRFSlot
	if t.lease != nil {
		slot = t.lease.VRF.Slot
	}
	placed, err := file.InVRF(slot, t.Device.Table)
	if err != nil {
		return nil, err
	}
	err = t.reservation.SetWithBlocks(&placed.Kernel.Options, labelsOf(placed.RSVP.Labels()), blocksOf(&placed.SR))
	if err != nil {
		return nil, err
	}
	return placed, nil
}

func labelsOf(labels sr.Range) kernel.LabelRange {
	return kernel.LabelRange{First: kernel.Label(labels.First), End: kernel.Label(labels.End())}
}

// blocksOf has the blocks also while the kernel lacks MPLS, since its modules may be loaded at any time.
func blocksOf(settings *config.SegmentRouting) kernel.LabelBlocks {
	if settings.DryRun {
		return kernel.LabelBlocks{}
	}
	return kernel.LabelBlocks{Global: labelsOf(settings.Global), Local: labelsOf(settings.Local)}
}

// Renew records the slot again, if another program has deleted the record.
func (t *Tenancy) Renew() {
	if t.lease == nil {
		return
	}
	if err := t.lease.Renew(); err != nil {
		t.log.Warn().Err(err).Msg("after a crash, this agent might not find its rules and labels again")
	}
}

// Outcome is what a run has done to the kernel.
type Outcome uint8

const (
	// Untouched is a run that ended before it programmed anything.
	Untouched Outcome = iota
	// LeftBehind is a run whose routes, rules or labels may still be there.
	LeftBehind
	// CleanedUp is a run that has removed its own and those of earlier runs.
	CleanedUp
)

// End gives up the tables and labels. The VRF keeps its slot if the kernel may have something of it.
func (t *Tenancy) End(outcome Outcome) {
	t.reservation.Release()
	if t.lease == nil {
		return
	}
	if outcome == LeftBehind || (outcome == Untouched && t.lease.Inherited) {
		t.Renew()
		_ = t.lease.Close()
		return
	}
	if err := t.lease.Free(); err != nil {
		t.log.Warn().Err(err).Msg("cannot delete the rule that records the VRF's slot")
	}
}
