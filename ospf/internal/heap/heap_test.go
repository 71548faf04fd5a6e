package heap

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestPopsInOrder(t *testing.T) {
	var (
		heap  Min[int, int]
		model []int
	)
	random := rand.New(rand.NewPCG(1, 1))
	for range 5000 {
		if priority := random.IntN(300); heap.Len() == 0 || random.IntN(5) < 3 {
			heap.Push(priority, -priority)
			model = append(model, priority)
			continue
		}
		slices.Sort(model)
		if priority, value := heap.Pop(); priority != model[0] || value != -priority {
			t.Fatalf("popped %d, %d; want %d", priority, value, model[0])
		}
		model = model[1:]
	}
}
