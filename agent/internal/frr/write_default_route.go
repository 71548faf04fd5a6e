package frr

import (
	"slices"
)

// writeDefaultRoute translates "default-information originate". FRR needs a default route, or
// "always". With a route map it also needs a route that this permits: either that default route, or
// one from a source that is redistributed.
func (w *writer) writeDefaultRoute(r redistribution) {
	s := merge(settings{"metric": fromLine("10", r.line)}, r.settings)
	if r.always {
		s = merge(settings{"metric": fromLine("1", r.line)}, r.settings)
	} else {
		w.noteFloatingKernelRoutes()
	}

	rules := w.flatten(fromLine(r.routeMap, r.line), routeMapUse{tags: tagOnlyInZebra}, permitAll())
	own := w.rulesForDefault(rules, r.always)
	switch {
	case len(own) == 0:
		w.writeConditionalDefault(r, s, trimRules(rules))
	case own[0].matchesAll():
		if r.always {
			s.set("always", "true", r.line)
		}
		w.writeSection("[default-route]", r.line, merge(s, asSectionKeys(own[0].set)))
		if w.noForwardingAddress.value { // only a rule can say that
			w.writeRules("[[default-route.rule]]", w.withForwardingAddressSelf([]rule{permitAll()}))
		}
	default:
		if len(w.redistributions) > 1 {
			w.warnAt(r.line, "only a default route can meet the route map, where in FRR a redistributed route "+
				"could too; add rules with match.prefix for those")
		}
		w.writeSection("[default-route]", r.line, s)
		w.writeRules("[[default-route.rule]]", w.withForwardingAddressSelf(own))
	}
}

// rulesForDefault returns the rules as they apply to the default route itself. The one that
// "always" stands for has no interface.
func (w *writer) rulesForDefault(rules []rule, always bool) []rule {
	var own []rule
	for _, r := range rules {
		if !w.permitsAnyOf(r.prefixes, exactly(allAddresses)) || (always && r.match["match.interface"].isSet()) {
			continue
		}
		r.prefixes = everyPrefix() // leaves out match.prefix, whose default is 0.0.0.0/0
		own = append(own, r)
	}
	return trimRules(own)
}

// writeConditionalDefault writes a default route that depends on routes to other prefixes.
func (w *writer) writeConditionalDefault(r redistribution, s settings, rules []rule) {
	protocols, takesKernel := w.redistributedProtocols()
	if len(rules) == 0 || (len(protocols) == 0 && !takesKernel) {
		w.warnAt(r.line, "no default is advertised, since the route map permits neither the default route nor one "+
			"that is redistributed; add [[default-route.rule]] sections for the routes that it should depend on")
		return
	}
	if !r.always {
		w.warnAt(r.line, "the default now depends only on the routes that the route map permits, where FRR also "+
			"needed a default route; check that this router has an exit whenever it has them")
	}

	anyLength := prefixList{allButDefault()}
	var conditions []rule
	if takesKernel {
		excluded := slices.DeleteFunc(append(notKernelRoutes(), connectedProtocol), func(protocol string) bool {
			return slices.Contains(protocols, protocol)
		})
		conditions = append(conditions, denyProtocols(excluded))
		conditions[0].prefixes = anyLength
	}
	for _, condition := range rules {
		for _, value := range condition.set {
			w.warnAt(value.line, "FRR does not apply it to a default that depends on another route, "+
				"nor does the result; set it in [default-route] if it is wanted")
		}
		condition.set = nil
		if condition.prefixes.isEveryPrefix() {
			condition.prefixes = anyLength
		}
		if !takesKernel {
			condition.match = merge(condition.match, settings{"match.protocol": {value: inlineList(protocols)}})
		}
		conditions = append(conditions, condition)
	}
	w.writeSection("[default-route]", r.line, s)
	w.writeRules("[[default-route.rule]]", conditions)
}

// connectedProtocol is that of the kernel's routes to its own subnets.
const connectedProtocol = "2"

// redistributedProtocols returns the protocols of the sources that have one, and whether "kernel" is a source.
func (w *writer) redistributedProtocols() (protocols []string, takesKernel bool) {
	for source := range w.redistributions {
		switch protocol := daemonProtocols[source.protocol]; {
		case protocol != "":
			protocols = append(protocols, protocol)
		case source.protocol == "connected":
			protocols = append(protocols, connectedProtocol)
		case source.protocol == "kernel":
			takesKernel = true
		}
	}
	slices.Sort(protocols)
	return protocols, takesKernel
}
