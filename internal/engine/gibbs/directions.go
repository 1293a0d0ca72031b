package gibbs

import (
	"math"

	"sfmap/internal/engine/kernel"
)

// Directions are the fixed columns that the factors are moved along.
// They change how fast a chain mixes, and nothing else.
type Directions struct {
	// Shear lists columns of X after the intercept. Each must have one value per site.
	Shear []int
	// Anchors lists bands that pin the factors, as their noise is small. A has a column
	// for each: the band's value in a record of the site, or zero where that is missing.
	Anchors []int
	// Rough gives A a second column for each anchor: the band times an NNGP's precision, which keeps its fine detail.
	Rough bool
}

// extra returns the number of columns of A.
func (d *Directions) extra() int {
	if d.Rough {
		return 2 * len(d.Anchors)
	}
	return len(d.Anchors)
}

// known returns the number of columns of [X A].
func (d *Data) known() int { return d.p + d.extra() }

// anchor returns the address of column i of A at a site.
func (d *Data) anchor(site, i int) *float32 { return d.along.At(site, len(d.Shear)+i) }

func (d *Data) findAnchors(source Source) {
	clear(d.along.Values)
	x, z := d.row[:d.p], d.row[d.known():]
	for r, site := range d.site {
		source(r, x, z)
		for i, j := range d.Anchors {
			if !math.IsNaN(z[j]) {
				*d.anchor(int(site), i) = float32(z[j])
			}
		}
	}
	if d.Rough {
		d.findRoughness()
	}
}

// findRoughness multiplies each anchor by the precision at a range of 30 spacings. At short distances all long ranges are alike.
func (d *Data) findRoughness() {
	g, m := d.graph, d.graph.Parents.M
	phi := [kernel.Lanes]float64{0.1 / g.Spacing, 1, 1, 1, 1, 1, 1, 1}
	weights := make([]float32, g.Positions()*kernel.Lanes)
	var scratch kernel.Scratch
	for i := range g.Runs {
		kernel.Weights(weights[g.Runs[i].First*(m+1)*kernel.Lanes:], &g.Runs[i].Patterns, &phi, 1, &scratch)
	}
	members := make([]int32, m+1)
	for site, pattern := range g.Parents.Pattern {
		members[copy(members, g.Parents.Sites[site*m:(site+1)*m])] = int32(site)
		a := weights[int(pattern)*(m+1)*kernel.Lanes:]
		for i := range d.Anchors {
			var residual float32
			for j, member := range members {
				residual += a[j*kernel.Lanes] * *d.anchor(int(member), i)
			}
			for j, member := range members {
				*d.anchor(int(member), len(d.Anchors)+i) += a[j*kernel.Lanes] * residual
			}
		}
	}
}
