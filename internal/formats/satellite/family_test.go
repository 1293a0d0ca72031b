package satellite

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// The tasseled cap is a rotation, so a wrong digit or sign among its weights shows here.
func TestWeightsAreOrthonormal(t *testing.T) {
	for _, f := range []*family{landsatOLI, landsatETM, landsatTM, sentinel2, hls} {
		for i, a := range f.weights {
			for j, b := range f.weights[:i+1] {
				want := 0.0
				if i == j {
					want = 1
				}
				if dot := floats.Dot(a[:], b[:]); math.Abs(dot-want) > 2e-4 {
					t.Errorf("%s: rows %d and %d have the product %v", f.name, i, j, dot)
				}
			}
		}
	}
}
