package plotmodel

import (
	"math"
	"testing"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/random"
)

// gridOfSites returns a square of 12 by 12 sites in two blocks.
func gridOfSites(spacing float64) *dataset.Sites {
	sites := &dataset.Sites{Blocks: []int{0, 72, 144}}
	for i := range 144 {
		sites.X, sites.Y = append(sites.X, float64(i%12)*spacing), append(sites.Y, float64(i/12)*spacing)
	}
	return sites
}

func TestOnlyAdjoiningSitesHaveASpacing(t *testing.T) {
	for spacing, want := range map[float64]float64{13: 13, 30: 30, 60: 0} {
		if got := usualSpacing(gridOfSites(spacing), dataset.Rows(0, 144)); got != want {
			t.Errorf("sites %v m apart have the spacing %v, want %v", spacing, got, want)
		}
	}
}

func TestNearbyComponentsAreTheWeightedMeanOfTheNineCells(t *testing.T) {
	const spacing, bands = 10.0, 2
	sites, rng := gridOfSites(spacing), random.New(1)
	profiles := make([]float32, len(sites.X)*bands)
	for i := range profiles {
		profiles[i] = float32(rng.NormFloat64())
	}
	source := func(wanted []int) ([]float32, error) { return dataset.Pick(profiles, bands, wanted), nil }
	c := &Components{Bands: bands, Weights: []float32{0.6, -0.8, 0.8, 0.6}, Spacing: spacing}
	// The first two places lie in the middle of the sites, across the blocks' border. The last has no site in reach.
	places := dataset.Places{X: []float64{41, 68.5, 500}, Y: []float64{52, 59, 500}}
	got, err := c.nearby(places, []float32{0, 0, 0, 0, 7, 8}, sites, source)
	if err != nil {
		t.Fatal(err)
	}
	want := []float64{0, 0, 0, 0, 7, 8}
	for place := range 2 {
		var total float64
		for site := range sites.X {
			dx, dy := (places.X[place]-sites.X[site])/spacing, (places.Y[place]-sites.Y[site])/spacing
			if math.Abs(dx) < 1.5 && math.Abs(dy) < 1.5 {
				weight, a, b := math.Exp(-(dx*dx+dy*dy)/2), float64(profiles[2*site]), float64(profiles[2*site+1])
				want[2*place] += weight * (0.6*a + 0.8*b)
				want[2*place+1] += weight * (0.6*b - 0.8*a)
				total += weight
			}
		}
		want[2*place], want[2*place+1] = want[2*place]/total, want[2*place+1]/total
	}
	for i := range want {
		if math.Abs(float64(got[i])-want[i]) > 1e-5 {
			t.Fatalf("got %v, want %v", got, want)
		}
	}
}
