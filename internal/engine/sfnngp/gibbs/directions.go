package gibbs

import (
	"math"
	"slices"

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
	// Contrasts give A its further columns.
	Contrasts []Contrast
}

// A Contrast is a linear combination of the bands, as a column of A.
type Contrast struct {
	Weights []float64 // one for each band
	// Smoothing, if positive, keeps only the combination's fine detail: what is left when it is smoothed as though its
	// noise had this many times the variance of a site's value given all the others. The factors must take in or give
	// up such detail as ψ changes.
	Smoothing float64
}

// auxiliaries returns the number of columns of A.
func (d *Directions) auxiliaries() int { return len(d.LowNoise) + len(d.Contrasts) }

// fixedColumns returns the number of columns of [X A].
func (d *Data) fixedColumns() int { return d.p + d.auxiliaries() }

// auxiliary returns the address of column i of A at a site.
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
		for i, contrast := range d.Contrasts {
			sum := 0.0
			for j, v := range z {
				if !math.IsNaN(v) {
					sum += contrast.Weights[j] * v
				}
			}
			*d.auxiliary(int(site), len(d.LowNoise)+i) = float32(sum)
		}
	}
	d.findRoughness()
}

// findRoughness takes from each contrast that asks for it its smooth part: its posterior mean under an NNGP plus noise,
// which sweeps without random draws converge to. Neither the NNGP's range nor exact convergence matters much.
func (d *Data) findRoughness() {
	var columns []int
	for i, contrast := range d.Contrasts {
		if contrast.Smoothing > 0 {
			columns = append(columns, i)
		}
	}
	for group := range slices.Chunk(columns, kernel.Lanes) {
		d.smooth(group)
	}
}

// smooth does findRoughness for some of the contrasts at once.
func (d *Data) smooth(contrasts []int) {
	g, q, n := d.graph, len(contrasts), d.graph.Sites()
	// The range is 30 times the sites' spacing. At short distances all long ranges are alike.
	weights, logDet := g.Weights(slices.Repeat([]float64{0.1 / g.Spacing}, q))
	s := kernel.Sweep{
		EdgeStart: g.EdgeStart, Edges: g.Edges, Columns: 1 + q, Weights: weights,
		Projection: make([]float64, (1+q)*q), Precision: make([]float64, q*q),
		W: kernel.NewField(n, q), R: kernel.NewField(n, q),
	}
	strongest := 0.0
	for k, i := range contrasts {
		precision := math.Exp(2*logDet[k]/float64(n)) / d.Contrasts[i].Smoothing
		s.Projection[(1+k)*q+k], s.Precision[k*q+k] = precision, precision
		strongest = max(strongest, d.Contrasts[i].Smoothing)
	}
	s.Overrelaxation = bestOverrelaxation(1 / strongest)

	stored := d.fixedColumns() + d.h
	tiles := kernel.Aligned(len(d.tiles) / stored * s.Columns)
	for site, slot := range d.slot {
		tile := tiles[int(slot)/(stored*kernel.Batch)*s.Columns*kernel.Batch+int(slot)%kernel.Batch:]
		tile[0] = 1
		for k, i := range contrasts {
			tile[(1+k)*kernel.Batch] = *d.auxiliary(site, len(d.LowNoise)+i)
		}
	}
	sums, scratch := make([]float64, (s.Columns+q)*q), new(kernel.Scratch)
	for range int(4 * (1 + math.Sqrt(strongest))) {
		for _, block := range g.Blocks {
			s.Starts, s.Data = block.Starts, tiles[block.FirstBatch*s.Columns*kernel.Batch:]
			if size := block.Batches() * q * kernel.Batch; len(s.Normals) < size {
				s.Normals = make([]float32, size)
			}
			s.Run(sums, scratch)
		}
	}
	for site := range n {
		for k, i := range contrasts {
			*d.auxiliary(site, len(d.LowNoise)+i) -= *s.W.At(site, k)
		}
	}
}
