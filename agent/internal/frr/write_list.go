package frr

// caution says which way to err where a list cannot be translated exactly, so that no route leaks.
type caution bool

const (
	permitLess caution = false
	permitMore caution = true // for a list that selects what is denied
)

// resolvePrefixList returns what a prefix list permits as an area's filter, and whether it exists.
func (w *writer) resolvePrefixList(name string) (prefixList, bool) {
	list := w.prefixLists[name]
	if list.exists() && len(list.entries) == 0 {
		w.used[list.description.line] = true
		return everyPrefix(), true // unlike an access list
	}
	return w.resolve(list, permitLess)
}

// resolve returns what a list permits, and whether it exists.
func (w *writer) resolve(list *numberedList, c caution) (prefixList, bool) {
	if !list.exists() {
		return nil, false
	}

	w.used[list.description.line] = true
	var rules prefixList
	for _, entry := range inSequence(list.entries) {
		w.used[entry.line] = true
		if entry.irregular {
			w.warnAt(entry.line, "a wildcard with gaps has no equivalent, so fewer routes may pass; list the prefixes")
		}
		for _, rule := range entry.meaning {
			if !entry.irregular || rule.deny == (c == permitLess) {
				rules = append(rules, rule)
			}
		}
	}
	w.steps += len(rules)
	return rules.trimmed(), true
}

// intersect is prefixList's method, within maxSteps.
func (w *writer) intersect(a, b prefixList) prefixList {
	w.steps += len(a) * len(b)
	if w.isFull() {
		return nil
	}
	return a.intersect(b)
}

// permitsAnyOf is prefixList's method, within maxSteps.
func (w *writer) permitsAnyOf(list prefixList, scope prefixRule) bool {
	w.steps += len(list)
	return !w.isFull() && list.permitsAnyOf(scope)
}

// writePrefixList writes a key unless its list permits everything.
func (w *writer) writePrefixList(key string, list prefixList) {
	if !list.isEveryPrefix() {
		w.writeList(key, 0, list.entries())
	}
}
