package pathquery

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net/url"
	"strings"

	"ospfte/agent/api"
	"ospfte/agent/internal/compute"
)

// byteOrderMark is what some editors put at the start of a UTF-8 file.
const byteOrderMark = "\ufeff"

// ParseDemands reads lines of "FROM TO BANDWIDTH [name=value ...]", where a name is "group" or
// a constraint. A "#" starts a comment. Errors name the line.
func ParseDemands(file io.Reader) ([]api.Demand, error) {
	var demands []api.Demand
	lines := bufio.NewScanner(file)
	for number := 1; lines.Scan(); number++ {
		line := strings.TrimPrefix(lines.Text(), byteOrderMark)
		line, _, _ = strings.Cut(line, "#")
		fields := strings.Fields(line)
		if len(fields) == 0 {
			continue
		}

		demand, err := parseDemand(fields)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", number, err)
		}
		if len(demands) == compute.MaxSetSize {
			return nil, fmt.Errorf("line %d: a set has at most %d demands", number, compute.MaxSetSize)
		}
		demands = append(demands, demand)
	}
	return demands, lines.Err()
}

// parseDemand parses the fields of one line, as the parameters of a path request.
func parseDemand(fields []string) (api.Demand, error) {
	if len(fields) < 3 {
		return api.Demand{}, errors.New(`write a demand like "10.255.0.1 10.255.0.4 100Mbit"`)
	}

	var group string
	parameters := url.Values{"from": {fields[0]}, "to": {fields[1]}, "bandwidth": {fields[2]}}
	for _, field := range fields[3:] {
		switch name, value, _ := strings.Cut(field, "="); {
		case value == "":
			return api.Demand{}, fmt.Errorf("%q is not like name=value", field)
		case name == "group":
			group = value
		default:
			parameters.Add(name, value)
		}
	}

	request, err := ParseRequest(parameters)
	if err != nil {
		return api.Demand{}, err
	}
	demand := api.Demand{
		From:        request.From,
		To:          request.To,
		Bandwidth:   request.Bandwidth,
		Group:       group,
		Constraints: request.Constraints,
	}

	// A parameter that a demand cannot hold, such as an objective, is lost on converting back.
	if len(pathRequestFor(demand).Query()) < len(request.Query()) {
		return api.Demand{}, errors.New("a demand takes only a group and constraints")
	}
	return demand, nil
}

// pathRequestFor returns the request for one demand's path on its own.
func pathRequestFor(demand api.Demand) api.PathRequest {
	return api.PathRequest{
		From:        demand.From,
		To:          demand.To,
		Bandwidth:   demand.Bandwidth,
		Constraints: demand.Constraints,
	}
}
