package pipeline

import (
	"ospfte/agent/internal/config"
	"ospfte/agent/internal/loadmeter"
	"ospfte/te"
	"ospfte/te/rsvp"
)

// AdvertiseReservations tells the planner what tunnels have reserved on each link.
// If reservations are not to be flooded, every link appears to have none.
func (p *Pipeline) AdvertiseReservations(settings *config.RSVP) {
	for link, byClassType := range p.Signaller.Ledgers() {
		var byPriority [te.Priorities]te.Bandwidth
		if settings.FloodReservations {
			byPriority = rsvp.HeldByPriority(byClassType, &settings.Head.Admission)
		}
		p.Planner.Reserve(link, byPriority)
	}
}

// AdvertiseLoad takes a sample, and tells the planner each link's transmit rate.
func (p *Pipeline) AdvertiseLoad(meter *loadmeter.Meter) {
	usage, err := meter.Sample()
	if err != nil {
		p.limitedLog.Warn().Err(err).Msg("the load that we advertise stays as it was")
		return
	}
	for link, rates := range usage {
		p.Planner.Measure(link, rates)
	}
}
