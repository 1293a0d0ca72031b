package survey

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

func TestRedundant(t *testing.T) {
	for rows, want := range map[int]string{200: "[{2 []} {4 [0 3]}]", 3: "[{2 []}]"} {
		random := rand.New(rand.NewPCG(1, 2))
		got := redundant([]int{0, 1, 2, 3, 4, 5}, func(visit func([]float32)) {
			for range rows {
				a, b, c := random.Float32(), random.Float32(), 1000+100*random.Float32()
				// The last is correlated with the first at 0.9999, and still adds something.
				visit([]float32{a, b, 7e6, c, 5 - a + c/100, a + 0.01*random.Float32()})
			}
		})
		if fmt.Sprint(got) != want {
			t.Errorf("%d rows: got %v, want %s", rows, got, want)
		}
	}
}
