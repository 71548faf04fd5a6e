package route

import (
	"cmp"
	"slices"

	"ospfte/ospf/inet"
)

// This file has what segment routing needs of the bindings between prefixes and Exits.

// Isolate gives each of these prefixes an Exit to itself, as an intra-area prefix always has, and
// lets all others share again. The next Advance reports the new bindings.
func (c *Calculator) Isolate(prefixes []inet.Prefix) {
	t := &c.table
	former := t.isolated
	t.isolated = make(map[inet.Prefix]struct{}, len(prefixes))
	var changed []inet.Prefix
	for _, prefix := range prefixes {
		t.isolated[prefix] = struct{}{}
		if _, was := former[prefix]; !was {
			changed = append(changed, prefix)
		}
	}
	for prefix := range former {
		if _, is := t.isolated[prefix]; !is {
			changed = append(changed, prefix)
		}
	}

	slices.SortFunc(changed, inet.Prefix.Compare) // so that the Exits get the same IDs in every run
	for _, prefix := range changed {
		if dest, known := t.destinations[prefix]; known {
			t.rebind(prefix, dest.exit, t.candidatesAt(dest))
		}
	}
}

func (t *table) isIsolated(prefix inet.Prefix) bool {
	_, isolated := t.isolated[prefix]
	return isolated
}

// Move says that some prefixes have left one Exit for another, as when an advertised metric changes.
type Move struct{ From, To ExitID }

func (t *table) noteFormerExit(prefix inet.Prefix, exit ExitID) {
	if t.formerExits == nil {
		return
	}
	if _, noted := t.formerExits[prefix]; !noted {
		t.formerExits[prefix] = exit
	}
}

// takeMoves returns the moves since the last call, sorted, and says whether to note the next ones.
func (t *table) takeMoves(keepNoting bool) []Move {
	var moves []Move
	for prefix, from := range t.formerExits {
		if to := t.destinations[prefix].exit; from != 0 && to != 0 && from != to {
			moves = append(moves, Move{From: from, To: to})
		}
	}
	slices.SortFunc(moves, func(a, b Move) int { return cmp.Or(cmp.Compare(a.To, b.To), cmp.Compare(a.From, b.From)) })

	t.formerExits = nil
	if keepNoting {
		t.formerExits = make(map[inet.Prefix]ExitID)
	}
	return slices.Compact(moves)
}
