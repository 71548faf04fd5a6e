package plan

import (
	"ospfte/ospf"
	"ospfte/qosroute"
	"ospfte/te"
)

// View is the traffic-engineering state at one moment. It never changes.
type View struct {
	Areas []Area // in order of their IDs
}

// Area is one area as this router sees it.
type Area struct {
	TED   *te.TED
	Self  te.NodeID
	Table *qosroute.Table
	// Attachments has the interface behind each of our own links that was up.
	Attachments map[te.LinkID]ospf.Attachment

	classes map[te.Class]*qosroute.ClassRoutes
}

func (p *Planner) buildView() *View {
	view := &View{}
	for _, ted := range p.lsas.Build(p.calculator.Reaches) {
		self, present := ted.Router(p.config.Routing.ID)
		if !present {
			continue
		}
		area := Area{
			TED: ted, Self: self, Table: qosroute.Precompute(ted, self, qosroute.Limits{}),
			Attachments: make(map[te.LinkID]ospf.Attachment), classes: make(map[te.Class]*qosroute.ClassRoutes),
		}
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

// TEDs returns the TED of each area.
func (v *View) TEDs() []*te.TED {
	teds := make([]*te.TED, 0, len(v.Areas))
	for _, area := range v.Areas {
		teds = append(teds, area.TED)
	}
	return teds
}
