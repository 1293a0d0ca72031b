package report

import (
	"math"
	"testing"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/sfnngp"
)

func TestExtremesAreTheProfilesAtTheHighestAndLowestSites(t *testing.T) {
	// Site i has factors i and −i on average, and the profile (i, 7, 2i). The table runs the other way, and site 299 is blank.
	const n = 300
	sites := &dataset.Sites{Blocks: []int{0, 120, n}}
	fields := sfnngp.FieldsInMemory{Sites: sites, Draws: make([][]float32, 2)}
	lidar := &dataset.Table{Names: []string{"h0", "h1", "h2"}}
	for i := range n {
		sites.X, sites.Y = append(sites.X, float64(i%10)), append(sites.Y, float64(i/10))
		wobble := float32(i % 7 * 100)
		fields.Draws[0] = append(fields.Draws[0], float32(i)+wobble, float32(-i))
		fields.Draws[1] = append(fields.Draws[1], float32(i)-wobble, float32(-i))
		j := n - 1 - i
		lidar.X, lidar.Y = append(lidar.X, float64(j%10)+0.0004), append(lidar.Y, float64(j/10))
		lidar.Values = append(lidar.Values, float32(j), 7, float32(2*j))
	}
	for j := range 3 {
		lidar.Values[j] = float32(math.NaN())
	}
	layout := &sfnngp.Layout{
		Factors:  2,
		Outcomes: []sfnngp.Outcome{{Name: "h0"}, {Name: "h1", Column: -1}, {Name: "h2", Column: 1}},
	}

	var c Content
	if err := c.DescribeLiDAR(layout, sites, fields, 2, lidar); err != nil {
		t.Fatal(err)
	}
	if len(c.Bands) != 2 || c.Bands[1].Name != "h2" || math.Abs(c.Bands[1].Mean-298) > 1e-9 {
		t.Errorf("bands are %+v", c.Bands)
	}
	for name, end := range map[string]struct {
		profiles    [][]float64
		first, step float64
	}{
		"factor 1, high": {c.Factors[0].High, 298, -1}, "factor 1, low": {c.Factors[0].Low, 0, 1},
		"factor 2, high": {c.Factors[1].High, 0, 1}, "factor 2, low": {c.Factors[1].Low, 298, -1},
	} {
		if len(end.profiles) != Extremes {
			t.Fatalf("%s: %d profiles", name, len(end.profiles))
		}
		for rank, profile := range end.profiles {
			if site := end.first + end.step*float64(rank); profile[0] != site || profile[1] != 2*site {
				t.Errorf("%s: profile %d is %v, want site %v's", name, rank, profile, site)
			}
		}
	}
}
