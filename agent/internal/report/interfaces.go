package report

import (
	"cmp"
	"slices"
	"time"

	"ospfte/agent/api"
	"ospfte/agent/internal/convert"
	"ospfte/agent/internal/effective"
	"ospfte/agent/internal/speaker"
	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// Interfaces returns the configured interfaces, also those that are not running.
func (r Reporter) Interfaces() ([]api.Interface, error) {
	var running []ospf.InterfaceStatus
	drops := make(map[ospf.LinkID]speaker.LinkDrops)
	err := r.Pipeline.Speaker.Do(func(router *ospf.Router, _ time.Time) {
		running = router.Interfaces()
		for _, i := range running {
			drops[i.Link] = r.Pipeline.Speaker.Drops(i.Link)
		}
	})
	if err != nil {
		return nil, err
	}
	return interfaces(running, drops, r.Pipeline.Config()), nil
}

func interfaces(
	running []ospf.InterfaceStatus, drops map[ospf.LinkID]speaker.LinkDrops, config *effective.Config,
) []api.Interface {
	list := convert.Each(running, func(i ospf.InterfaceStatus) api.Interface {
		shown := oneInterface(i)
		if hasSockets := !i.Passive && i.Network != ospf.Virtual; hasSockets {
			shown.Bandwidth = api.BitRate(config.Plan.TE.Links[i.Link].Maximum)
			addSocketDrops(shown.Dropped, drops[i.Link])
		}
		return shown
	})
	for _, idle := range config.Idle {
		list = append(list, idleInterface(idle.Interface, idle.Name, idle.Why))
	}
	for _, i := range config.Router.Interfaces {
		isThisLink := func(other ospf.InterfaceStatus) bool { return other.Virtual == i.Virtual }
		if i.Network == ospf.Virtual && !slices.ContainsFunc(running, isThisLink) {
			list = append(list, idleInterface(i, i.Name, "no path to the peer across the transit area"))
		}
	}
	slices.SortStableFunc(list, func(a, b api.Interface) int { return cmp.Compare(a.Name, b.Name) })
	return list
}

func addSocketDrops(byCause map[string]uint64, drops speaker.LinkDrops) {
	add := func(cause string, count uint64) {
		if count > 0 {
			byCause[cause] = count
		}
	}
	add("receive-buffer", drops.ReceiveBuffer)
	add("send-queue", drops.SendQueue)
	add("send-error", drops.SendError)
}

func idleInterface(i ospf.Interface, name, why string) api.Interface {
	shown := oneInterface(ospf.InterfaceStatus{Interface: i})
	shown.Name = name
	shown.Problem = why
	return shown
}

func oneInterface(i ospf.InterfaceStatus) api.Interface {
	shown := api.Interface{
		Name:           i.Name,
		Address:        convert.Optional(i.Address),
		Area:           convert.Dotted(i.Area),
		Network:        i.Network.String(),
		State:          i.State.String(),
		Cost:           uint32(i.Cost),
		MTU:            i.MTU,
		Priority:       i.Priority,
		HelloInterval:  seconds(i.HelloInterval),
		DeadInterval:   seconds(i.DeadInterval),
		DR:             convert.Optional(i.DR),
		BDR:            convert.Optional(i.BDR),
		Neighbors:      i.Heard,
		FullNeighbors:  i.FullyAdjacent,
		Authentication: i.Auth.String(),
		KeyID:          uint32(i.SendKey),
		Received:       map[string]uint64{},
		Sent:           map[string]uint64{},
		Dropped:        map[string]uint64{},
	}
	if i.Address != 0 && !i.Unnumbered && i.Network != ospf.Virtual {
		shown.Subnet = i.Subnet.Std()
	}
	for kind := wire.TypeHello; kind <= wire.TypeAck; kind++ {
		shown.Received[kind.String()] = i.Counters.Received[kind]
		shown.Sent[kind.String()] = i.Counters.Sent[kind]
	}
	for cause, count := range i.Counters.Dropped {
		shown.Dropped[string(cause)] = count
	}
	return shown
}
