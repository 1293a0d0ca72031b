package neighbor_test

import (
	"fmt"

	"sfmap/neighbor"
)

func ExampleEarlier() {
	x, y := []float64{0, 10, 20, 12}, []float64{0, 0, 0, 5}
	fmt.Println(neighbor.Earlier(x, y, 2))
	// Output: [-1 -1 0 -1 1 0 1 2]
}

func ExampleIndex_Nearest() {
	index := neighbor.NewIndex([]float64{0, 10, 20, 12}, []float64{0, 0, 0, 5})
	fmt.Println(index.Nearest(18, 1, 2))
	// Output: [2 3]
}
