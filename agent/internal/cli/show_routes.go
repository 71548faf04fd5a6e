package cli

import (
	"fmt"

	"ospfte/agent/api"
)

var lsaColumns = []column[api.LSA]{
	col("SCOPE", formatFloodingScope),
	col("TYPE", func(l api.LSA) string { return l.TypeName }),
	col("ID", func(l api.LSA) string { return l.ID.String() }),
	col("ROUTER", func(l api.LSA) string { return l.Router.String() }),
	col("AGE", func(l api.LSA) string { return formatInt(l.Age) }),
	col("SEQUENCE", func(l api.LSA) string { return fmt.Sprintf("%#08x", l.Sequence) }),
	col("CHECKSUM", func(l api.LSA) string { return fmt.Sprintf("%#04x", l.Checksum) }),
	col("CONTENTS", func(l api.LSA) string { return l.Contents }),
}

// formatFloodingScope returns the interface of a link-local LSA, the area of an area's LSA, or "AS".
func formatFloodingScope(l api.LSA) string {
	switch {
	case l.Interface != "":
		return l.Interface
	case l.Area.IsValid():
		return l.Area.String()
	default:
		return "AS"
	}
}

func printDatabase(p *printer, lsas []api.LSA) {
	printTable(p, lsaColumns, lsas)
}

var routeColumns = []column[api.Route]{
	col("PREFIX", func(r api.Route) string { return r.Prefix.String() }),
	col("TYPE", func(r api.Route) string { return r.Type }),
	col("AREA", func(r api.Route) string { return r.Area.String() }),
	col("COST", formatRouteCost),
	col("NEXT HOPS", formatRouteNextHops),
}

// formatRouteCost puts the external metric of a type 2 route before the internal cost.
func formatRouteCost(r api.Route) string {
	if r.Type == "external-2" {
		return fmt.Sprintf("%d/%d", r.Type2Cost, r.Cost)
	}
	return formatInt(r.Cost)
}

// formatRouteNextHops adds the loop-free alternate, and the reason if the route is not installed.
func formatRouteNextHops(r api.Route) string {
	text := formatNextHops(r.NextHops)
	if r.Alternate != nil {
		text += ", else " + formatNextHop(*r.Alternate)
	}
	if r.Withheld != "" {
		text += " (" + r.Withheld + ")"
	}
	return text
}

func printRoutes(p *printer, routes []api.Route) {
	printTable(p, routeColumns, routes)
}
