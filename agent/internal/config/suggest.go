package config

import "strings"

const (
	// maxComparedLen bounds the work for an absurdly long key.
	maxComparedLen = 64
	// prefixDistance is the most that an abbreviation or an added suffix counts for. It ranks after
	// two typing errors, and before three.
	prefixDistance = 2.5
	minPrefixLen   = 3
)

// suggest returns the candidate that a misspelt word most likely stands for, if any is close enough.
func suggest(word string, candidates []string) (string, bool) {
	word = strings.ToLower(word[:min(len(word), maxComparedLen)])

	// One error is tolerated, and one more for every three characters.
	tolerated := 1 + len(word)/3
	bestDistance := float64(tolerated + 1)
	best := ""
	for _, candidate := range candidates {
		distance := float64(editDistance(word, candidate))
		onePrefixesOther := strings.HasPrefix(candidate, word) || strings.HasPrefix(word, candidate)
		if onePrefixesOther && len(word) >= minPrefixLen {
			distance = min(distance, prefixDistance)
		}
		if distance < bestDistance {
			best = candidate
			bestDistance = distance
		}
	}
	return best, best != ""
}

// editDistance returns the Levenshtein distance: how many bytes must be inserted, deleted or
// replaced to turn a into b.
func editDistance(a, b string) int {
	// After i rounds, previous[j] is the distance between a[:i] and b[:j].
	previous := make([]int, len(b)+1)
	current := make([]int, len(b)+1)
	for j := range previous {
		previous[j] = j
	}

	for i := range len(a) {
		current[0] = i + 1
		for j := range len(b) {
			byReplacing := previous[j]
			if a[i] != b[j] {
				byReplacing++
			}
			byInserting := current[j] + 1
			byDeleting := previous[j+1] + 1
			current[j+1] = min(byReplacing, byInserting, byDeleting)
		}
		previous, current = current, previous
	}
	return previous[len(b)]
}
