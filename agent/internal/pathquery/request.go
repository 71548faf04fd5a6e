// Package pathquery parses and checks what an operator asks for: a path, a set of demands, or
// a tunnel. The command line, the control API and the configuration file share it.
//
// Nothing here needs a TED. Package paths looks up the routers and links that a query names, and
// finds the path.
package pathquery

import (
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"

	"ospfte/agent/api"
	"ospfte/qosroute"
	"ospfte/te"
)

// The values of the "algorithm" option.
const (
	AlgorithmTable     = "table"     // the precomputed QoS table (RFC 2676 appendix A)
	AlgorithmOnDemand  = "on-demand" // Dijkstra for one bandwidth (appendix B)
	AlgorithmQuantised = "quantised" // Dijkstra precomputed for a few bandwidths (appendix C)
)

// measureNames has the values of the "metric" option.
var measureNames = map[string]qosroute.Measure{
	"":      qosroute.ByTEMetric,
	"te":    qosroute.ByTEMetric,
	"igp":   qosroute.ByIGPMetric,
	"hops":  qosroute.ByHops,
	"delay": qosroute.ByDelay,
}

// Query is a PathRequest that has passed Check.
type Query struct {
	api.PathRequest
	Objective te.Objective     // PathRequest.Objective, parsed; 0 means fewest hops
	Measure   qosroute.Measure // PathRequest.Metric, parsed
}

// IsConstrained reports whether the query has an objective, or a constraint besides bandwidth.
// The algorithms of RFC 2676 cannot answer such a query.
func (q *Query) IsConstrained() bool {
	return q.Objective != 0 || len(q.Constraints.Query()) > 0
}

// ParseRequest parses and checks the parameters of a path request. It is the inverse of
// PathRequest.Query. Its errors begin with the name of the parameter at fault.
func ParseRequest(parameters url.Values) (api.PathRequest, error) {
	query, err := parseQuery(parameters)
	return query.PathRequest, err
}

// parseQuery is ParseRequest, returning the checked Query.
func parseQuery(parameters url.Values) (Query, error) {
	var request api.PathRequest
	// The names are sorted so that the same input always gives the same error.
	for _, name := range slices.Sorted(maps.Keys(parameters)) {
		option, known := findOption(Options, name)
		if !known {
			// Ignoring a misspelt constraint would give a path that violates it.
			return Query{}, fmt.Errorf("%q is not a parameter", name)
		}

		for _, text := range parameters[name] {
			if text == "" {
				continue
			}
			if err := option.set(&request, text); err != nil {
				return Query{}, fmt.Errorf("%s: %w", name, err)
			}
		}
	}
	return Check(request)
}

// Check finds the errors in a request that do not depend on the network.
func Check(request api.PathRequest) (Query, error) {
	query := Query{PathRequest: request}

	switch {
	case request.Objective != "":
		objective, err := te.ParseObjective(request.Objective)
		if err != nil {
			return query, fmt.Errorf("objective: %w", err)
		}
		query.Objective = objective
	case request.Metric != "": // naming a metric implies minimising it
		query.Objective = te.MinimumCost
	}

	measure, isKnownMetric := measureNames[request.Metric]
	query.Measure = measure

	isFromValid := !request.From.IsValid() || request.From.Is4() // it is optional
	switch {
	case !request.To.IsValid():
		return query, errors.New("to is missing")
	case !request.To.Is4() || !isFromValid:
		return query, errors.New("to and from must be IPv4 addresses")
	case !isKnownMetric:
		return query, fmt.Errorf("metric: %q is none of te, igp, hops and delay", request.Metric)
	case request.Priority != nil && te.Priority(*request.Priority) > te.LowestPriority:
		return query, errors.New("priority: use 0 to 7")
	}
	return query, query.checkMethod()
}

// checkMethod checks that the way of computing the path goes with the rest of the query.
func (q *Query) checkMethod() error {
	algorithms := []string{"", AlgorithmTable, AlgorithmOnDemand, AlgorithmQuantised}
	needsQoSRouting := q.Algorithm != "" || q.Spread

	switch {
	case !slices.Contains(algorithms, q.Algorithm):
		return fmt.Errorf("algorithm: %q is none of table, on-demand and quantised", q.Algorithm)
	case needsQoSRouting && (q.IsConstrained() || q.PCE):
		return errors.New("algorithm and spread go with a bandwidth alone, " +
			"not with an objective, a constraint or a PCE")
	case q.PCE && len(q.Fail) > 0:
		return errors.New("fail: a PCE takes no failures; use exclude-node or exclude-link")
	case q.Objective.IsForSets():
		return fmt.Errorf(`objective: %v is for a set; use mcp, mlp or mbp, or see "ospfte paths"`, q.Objective)
	default:
		return nil
	}
}
