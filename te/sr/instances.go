package sr

import (
	"cmp"
	"fmt"
	"slices"

	"ospfte/ospf/wire"
)

// instances are one router's decoded LSAs of one opaque type. They are sorted by instance, since the
// lowest counts where two describe the same thing.
type instances[T any] []instance[T]

type instance[T any] struct {
	id    wire.OpaqueInstance
	value T
}

// set stores a value if it is present, and else deletes its instance. It reports whether the list may
// have changed, and refuses to make it longer than limit.
func (list *instances[T]) set(id wire.OpaqueInstance, value T, present bool, limit int) (bool, error) {
	at, found := slices.BinarySearchFunc(*list, id, func(i instance[T], id wire.OpaqueInstance) int {
		return cmp.Compare(i.id, id)
	})
	switch {
	case found && present:
		(*list)[at].value = value
	case found:
		*list = slices.Delete(*list, at, at+1)
	case !present:
		return false, nil
	case len(*list) >= limit:
		return false, fmt.Errorf("the router has more than %d LSAs of this type, so this one is ignored", limit)
	default:
		*list = slices.Insert(*list, at, instance[T]{id: id, value: value})
	}
	return true, nil
}
