package plan

import (
	"ospfte/ospf"
	"ospfte/qosroute"
	"ospfte/te"
	"ospfte/te/sr"
)

// View is a snapshot of the traffic-engineering state. It never changes, so any goroutine may
// read it.
type View struct {
	Areas []Area // sorted by area ID
	// Precomputed is the areas as of the last precomputation of the QoS tables. With a
	// TableConfig.Period, its TEDs can be older than those of Areas.
	Precomputed []Precomputed
}

// Area is the TED of one area, and this router's place in it.
type Area struct {
	TED  *te.TED
	Self te.NodeID
	// Attachments has the interface of each of our own TE links that was up when the View was made.
	Attachments map[te.LinkID]ospf.Attachment
	SR          *sr.Area // nil while we do not run segment routing

	classRoutes map[te.Class]*qosroute.ClassRoutes
}

// TEDs returns the TED of each area.
func (v *View) TEDs() []*te.TED {
	teds := make([]*te.TED, 0, len(v.Areas))
	for _, area := range v.Areas {
		teds = append(teds, area.TED)
	}
	return teds
}

// viewWithNewTEDs returns a View with up-to-date TEDs and class routes, and the old QoS tables.
// It leaves out an area whose TED lacks this router.
func (p *Planner) viewWithNewTEDs() *View {
	view := &View{Precomputed: p.view.Precomputed}
	for _, ted := range p.updateTEDs() {
		if self, present := ted.Router(p.config.Routing.ID); present {
			view.Areas = append(view.Areas, p.newArea(ted, self))
		}
	}
	return view
}

// updateTEDs returns up-to-date TEDs. It rebuilds them only if the topology may have changed, and
// otherwise refreshes the link attributes, which is much cheaper.
func (p *Planner) updateTEDs() []*te.TED {
	if p.tedSchedule.state == tedLSAsChanged {
		teds, refreshed := p.teDatabase.Refresh()
		if refreshed {
			return teds
		}
	}
	p.tedBuilds++
	return p.teDatabase.Build(p.calculator.Reaches)
}

// newArea finds the interfaces of our own links in a TED, and computes the routes of each class.
func (p *Planner) newArea(ted *te.TED, self te.NodeID) Area {
	area := Area{
		TED:         ted,
		Self:        self,
		Attachments: make(map[te.LinkID]ospf.Attachment),
		classRoutes: make(map[te.Class]*qosroute.ClassRoutes),
	}
	if p.sr.domain != nil {
		area.SR = p.sr.domain.Area(ted.Area)
	}
	first, end := ted.LinksFrom(self)
	for link := first; link < end; link++ {
		if attachment, up := p.advertiser.Attachment(ted, link); up {
			area.Attachments[link] = attachment
		}
	}
	for _, class := range p.config.Classes {
		area.classRoutes[class] = qosroute.ForClass(ted, self, class)
	}
	return area
}

// viewWithNewTables returns a View with the same TEDs, and QoS tables that are computed from them.
func (p *Planner) viewWithNewTables() *View {
	view := &View{Areas: p.view.Areas}
	for _, area := range view.Areas {
		view.Precomputed = append(view.Precomputed, p.config.Table.Precompute(area))
	}
	return view
}

// hasOtherRouters reports whether we reach any router but ourselves.
func (v *View) hasOtherRouters() bool {
	for _, area := range v.Areas {
		for id, node := range area.TED.Nodes {
			if !node.Network && te.NodeID(id) != area.Self {
				return true
			}
		}
	}
	return false
}
