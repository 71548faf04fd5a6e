package plan

import (
	"sync"

	"ospfte/ospf"
	"ospfte/qosroute"
	"ospfte/te"
)

// View is the traffic-engineering state at one moment. It never changes.
type View struct {
	Areas []Area // in order of their IDs
	// Precomputed is the areas as of the last precomputation.
	Precomputed []Precomputed
}

// Area is one area as this router sees it.
type Area struct {
	TED  *te.TED
	Self te.NodeID
	// Attachments has the interface behind each of our own links that was up.
	Attachments map[te.LinkID]ospf.Attachment

	classes map[te.Class]*qosroute.ClassRoutes
}

// Precomputed is an Area with its QoS tables.
type Precomputed struct {
	Area
	Table *qosroute.Table
	// Quantised computes its result when it is first called.
	Quantised func() *qosroute.Quantised
}

// teds builds them anew only if the graph may have changed.
func (p *Planner) teds() []*te.TED {
	if !p.tedOwed {
		if teds, refreshed := p.lsas.Refresh(); refreshed {
			return teds
		}
	}
	p.tedBuilds++
	return p.lsas.Build(p.calculator.Reaches)
}

// TEDBuilds returns how often the TEDs were built. A changed bandwidth does not count.
func (p *Planner) TEDBuilds() uint64 { return p.tedBuilds }

func (p *Planner) buildView() *View {
	view := &View{Precomputed: p.view.Precomputed}
	for _, ted := range p.teds() {
		self, present := ted.Router(p.config.Routing.ID)
		if !present {
			continue
		}
		area := Area{ted, self, make(map[te.LinkID]ospf.Attachment), make(map[te.Class]*qosroute.ClassRoutes)}
		for link, end := ted.LinksFrom(self); link < end; link++ {
			if attachment, up := p.advertiser.Attachment(ted, link); up {
				area.Attachments[link] = attachment
			}
		}
		for _, class := range p.config.Classes {
			area.classes[class] = qosroute.ForClass(ted, self, class)
		}
		view.Areas = append(view.Areas, area)
	}
	return view
}

func (p *Planner) precompute() *View {
	view := &View{Areas: p.view.Areas}
	for _, area := range view.Areas {
		view.Precomputed = append(view.Precomputed, p.config.Table.Precompute(area))
	}
	return view
}

// DefaultTable has levels of 1, 2 and 5 in each decade from 1 Mbit/s.
func DefaultTable() (config TableConfig) {
	for decade := te.Mbit; decade < 1000*te.Gbit; decade *= 10 {
		config.Levels = append(config.Levels, decade, 2*decade, 5*decade)
	}
	return config
}

// Precompute makes the tables of an area.
func (c TableConfig) Precompute(area Area) Precomputed {
	limits := qosroute.Limits{MaxHops: c.MaxHops}
	return Precomputed{
		area, qosroute.Precompute(area.TED, area.Self, limits),
		sync.OnceValue(func() *qosroute.Quantised { return qosroute.Quantise(area.TED, area.Self, c.Levels, limits) }),
	}
}

// TEDs returns the TED of each area.
func (v *View) TEDs() []*te.TED {
	teds := make([]*te.TED, 0, len(v.Areas))
	for _, area := range v.Areas {
		teds = append(teds, area.TED)
	}
	return teds
}
