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
	// LowNoise lists bands that pin the factors, as their noise is small. A has a column
	// for each: the band's value in a record of the site, or zero where that is missing.
	LowNoise []int
	// Roughness gives A a second column for each such band: the band times an NNGP's precision, which keeps its fine detail.
	Roughness bool
}

// auxiliaries returns the number of columns of A.
func (d *Directions) auxiliaries() int {
	if d.Roughness {
		return 2 * len(d.LowNoise)
	}
	return len(d.LowNoise)
}

// known returns the number of columns of [X A].
func (d *Data) fixedColumns() int { return d.p + d.auxiliaries() }

// anchor returns the address of column i of A at a site.
func (d *Data) auxiliary(site, i int) *float32 { return d.along.At(site, len(d.Shear)+i) }

func (d *Data) findLowNoise(source Source) {
	clear(d.along.Values)
	x, z := d.row[:d.p], d.row[d.fixedColumns():]
	for r, site := range d.site {
		source(r, x, z)
		for i, j := range d.LowNoise {
			if !math.IsNaN(z[j]) {
				*d.auxiliary(int(site), i) = float32(z[j])
			}
		}
	}
	if d.Roughness {
		d.findRoughness()
	}
}

// findRoughness multiplies each low-noise band by the precision of an NNGP whose range is 30 times the sites' spacing.
// The exact range matters little, since at short distances all long ranges are alike.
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
		for i := range d.LowNoise {
			var residual float32
			for j, member := range members {
				residual += a[j*kernel.Lanes] * *d.auxiliary(int(member), i)
			}
			for j, member := range members {
				*d.auxiliary(int(member), len(d.LowNoise)+i) += a[j*kernel.Lanes] * residual
			}
		}
	}
}
