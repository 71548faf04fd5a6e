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

// ParseDemands reads lines of "FROM TO BANDWIDTH [name=value ...]", where a
// name is "group" or a constraint. Errors name the line.
func ParseDemands(file io.Reader) (demands []api.Demand, err error) {
	lines := bufio.NewScanner(file)
	for number := 1; lines.Scan(); number++ {
		line, _, _ := strings.Cut(strings.TrimPrefix(lines.Text(), "\ufeff"), "#")
		if words := strings.Fields(line); len(words) > 0 {
			demand, err := parseDemand(words)
			if demands = append(demands, demand); err != nil {
				return nil, fmt.Errorf("line %d: %w", number, err)
			} else if len(demands) > compute.MaxSetSize {
				return nil, fmt.Errorf("line %d: a set has at most %d demands", number, compute.MaxSetSize)
			}
		}
	}
	return demands, lines.Err()
}

func parseDemand(words []string) (api.Demand, error) {
	if len(words) < 3 {
		return api.Demand{}, errors.New(`write a demand like "10.255.0.1 10.255.0.4 100Mbit"`)
	}
	query, group := url.Values{"from": {words[0]}, "to": {words[1]}, "bandwidth": {words[2]}}, ""
	for _, word := range words[3:] {
		switch name, value, _ := strings.Cut(word, "="); {
		case value == "":
			return api.Demand{}, fmt.Errorf("%q is not like name=value", word)
		case name == "group":
			group = value
		default:
			query.Add(name, value)
		}
	}
	r, err := ParseRequest(query)
	if err == nil && len(r.Query()) > len(api.PathRequest{From: r.From, To: r.To, Bandwidth: r.Bandwidth, Constraints: r.Constraints}.Query()) {
		err = errors.New("a demand takes only a group and constraints")
	}
	return api.Demand{From: r.From, To: r.To, Bandwidth: r.Bandwidth, Group: group, Constraints: r.Constraints}, err
}
