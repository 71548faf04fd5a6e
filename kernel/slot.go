package kernel

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"

	"golang.org/x/sys/unix"
)

// A slot must stay with its VRF for as long as the kernel has anything that is numbered by it, also
// while the agent is down after a crash. So it is recorded in the kernel too, as a policy rule that
// does nothing and comes after all that route:
//
//	1880000007: from all iif red nop proto ospf
//
// A lock besides keeps two agents that start at once from recording the same slot.

const (
	slotRecordPriority RulePriority = 1_880_000_000 // plus the slot
	slotLockPrefix     nameLock     = "@ospfte/slot/"
)

// SlotLease is an agent's hold on the slot of its VRF.
type SlotLease struct {
	VRF VRF
	// Inherited says that an earlier run has left the slot recorded, and perhaps routes and rules too.
	Inherited bool

	lock io.Closer
}

// LeaseSlot returns the slot that is recorded for a VRF. If there is none, it records a free one from
// 1 to slots. The search begins at a hash of the name, so a VRF mostly keeps its slot over a reboot too.
// The caller must have the lock of ClaimVRF.
func LeaseSlot(name string, slots VRFSlot) (*SlotLease, error) {
	owners, err := readSlotOwners()
	if err != nil {
		return nil, err
	}

	first := VRFSlot(crc32.ChecksumIEEE([]byte(name)) % uint32(slots))
	var recorded, free []VRFSlot
	for step := range slots {
		slot := 1 + (first+step)%slots
		switch owners[slot] {
		case name:
			recorded = append(recorded, slot)
		case "":
			free = append(free, slot)
		}
	}

	for _, slot := range slices.Concat(recorded, free) {
		lock, holder := (slotLockPrefix + nameLock(fmt.Sprint(slot))).take()
		if holder != nil {
			continue
		}
		lease := &SlotLease{VRF: VRF{Name: name, Slot: slot}, Inherited: owners[slot] == name, lock: lock}
		err := lease.Renew()
		if err == nil {
			return lease, nil
		}
		_ = lock.Close()
		if !errors.Is(err, errSlotTaken) {
			return nil, err
		}
	}
	return nil, fmt.Errorf("all %d slots for agents in VRFs are taken; stop one, or delete the rule "+
		"\"iif NAME nop\" of a VRF that no longer has an agent", slots)
}

var errSlotTaken = errors.New("it is recorded for another VRF")

// Renew records the slot, unless it is recorded already. Another program may have flushed the rules.
func (l *SlotLease) Renew() error {
	owners, err := readSlotOwners()
	if err != nil {
		return err
	}
	switch owners[l.VRF.Slot] {
	case l.VRF.Name:
		return nil
	case "":
		err = withRouteSocket(func(socket *netlinkSocket) error { return socket.addRule(l.record()) })
	default:
		err = errSlotTaken
	}
	if err != nil {
		return fmt.Errorf("recording slot %d of VRF %s in a policy rule: %w", l.VRF.Slot, l.VRF.Name, err)
	}
	return nil
}

// Close ends the lease. The slot stays recorded for the VRF's next run.
func (l *SlotLease) Close() error {
	return l.lock.Close()
}

// Free ends the lease, and lets any VRF have the slot. Nothing that is numbered by it may be left.
func (l *SlotLease) Free() error {
	err := withRouteSocket(func(socket *netlinkSocket) error { return socket.deleteRule(l.record()) })
	return errors.Join(err, l.Close())
}

func (l *SlotLease) record() policyRule {
	return policyRule{
		priority:       slotRecordPriority + RulePriority(l.VRF.Slot),
		protocol:       ProtocolOSPF,
		ruleSelector:   ruleSelector{incoming: l.VRF.Name},
		action:         actionNop,
		suppressLength: suppressNothing,
	}
}

// readSlotOwners returns the name of the VRF that each slot is recorded for.
func readSlotOwners() (map[VRFSlot]string, error) {
	var rules []policyRule
	err := withRouteSocket(func(socket *netlinkSocket) (err error) {
		rules, err = retryDump(socket.dumpRules)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("listing policy rules: %w", err)
	}

	owners := make(map[VRFSlot]string)
	for _, rule := range rules {
		inRange := rule.priority > slotRecordPriority && rule.priority <= slotRecordPriority+RulePriority(MaxVRFSlot)
		if inRange && rule.protocol == ProtocolOSPF && rule.action == actionNop {
			owners[VRFSlot(rule.priority-slotRecordPriority)] = rule.incoming
		}
	}
	return owners, nil
}

// withRouteSocket lends use a routing socket of its own.
func withRouteSocket(use func(*netlinkSocket) error) error {
	socket, err := openNetlink(unix.NETLINK_ROUTE, nil)
	if err != nil {
		return err
	}
	defer socket.close()
	return use(socket)
}
