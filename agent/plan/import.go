package plan

import (
	"ospfte/kernel"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
)

// ImportPolicy decides which OSPF routes are installed in the kernel, and how. Two policies are
// compared with reflect.DeepEqual.
type ImportPolicy interface {
	// Decide returns a route's kernel metric, or zero for the default one, and whether it is installed.
	Decide(route.Route, wire.RouteTag) (kernel.Metric, bool)
	// DependsOnPath reports whether a decision can change while the prefix stays the same.
	DependsOnPath() bool
}

// importDecision is what becomes of one route. The zero value installs it at the default metric.
type importDecision struct {
	denied bool
	metric kernel.Metric
}

// decideImport applies Config.Import and Config.ImportPolicy to the current route to a prefix.
func (p *Planner) decideImport(prefix inet.Prefix) importDecision {
	if !p.config.Import.Permits(prefix) {
		return importDecision{denied: true}
	}
	if p.config.ImportPolicy == nil {
		return importDecision{}
	}
	r := p.calculator.RouteTo(prefix)
	tag := p.tags[taggedRoute{prefix: prefix, asbr: r.ASBR}].tag
	metric, permitted := p.config.ImportPolicy.Decide(r, tag)
	return importDecision{denied: !permitted, metric: metric}
}

func (p *Planner) importDependsOnPath() bool {
	return p.config.ImportPolicy != nil && p.config.ImportPolicy.DependsOnPath()
}

// recheckImport marks a route as unsent if the policy's decision is not the one that the kernel has.
func (p *Planner) recheckImport(prefix inet.Prefix) {
	if p.decideImport(prefix) != p.sentImports[prefix] {
		p.unsent.prefixes = append(p.unsent.prefixes, prefix)
	}
}

// recordImport notes the decision with which a route is sent to the kernel.
func (p *Planner) recordImport(prefix inet.Prefix, exit route.ExitID, decision importDecision) {
	if exit == 0 || decision == (importDecision{}) {
		delete(p.sentImports, prefix)
	} else {
		p.sentImports[prefix] = decision
	}
}
