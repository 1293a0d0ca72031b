package gibbs

import (
	"cmp"
	"math"
	"slices"

	"sfmap/internal/kernel"
	"sfmap/internal/nngp"
)

// Data holds the records in the form that the sweep reads. Chains may share it.
type Data struct {
	graph   *nngp.Graph // nil in a model without factors
	site    []int32     // of each record
	records int
	p, h    int // columns of X, of which the first is the intercept, and of Z

	tiles  []float32    // kernel.Sweep's Data
	slot   []int64      // where each site's first column is in tiles
	shear  []int        // the columns of X, after the intercept, that the factors are sheared along
	shearX kernel.Field // their values at the sites

	gaps []gap // in order of site

	// The sums X'X, X'Z and diag(Z'Z), with zeros for the gaps.
	xx, xz, zz []float64
}

// A gap is a missing entry of Z.
type gap struct {
	site, band int32
	x          []float64
}

// A Source writes one record's covariates, the first of which is 1, and its outcomes, NaN where missing.
type Source func(record int, x, z []float64)

// NewData makes room for records with p covariates and h outcomes, at the given sites of a graph.
// Each column in shear must have one value per site. Load fills it.
func NewData(graph *nngp.Graph, site []int32, p, h int, shear []int) *Data {
	d := &Data{graph: graph, site: site, records: len(site), p: p, h: h}
	d.xx, d.xz, d.zz = make([]float64, p*p), make([]float64, p*h), make([]float64, h)
	if graph == nil {
		return d
	}
	d.shear, d.shearX = shear, kernel.NewField(graph.Sites(), len(shear))
	d.slot = make([]int64, graph.Sites())
	size := 0
	for _, block := range graph.Blocks {
		for b := range block.Batches() {
			for i := block.Starts[b]; i < block.Starts[b+1]; i++ {
				d.slot[i] = int64(size) + int64(i-block.Starts[b])
			}
			size += (p + h) * kernel.Batch
		}
	}
	d.tiles = make([]float32, size)
	return d
}

// Load reads every record, in place of those that it held.
func (d *Data) Load(source Source) {
	clear(d.tiles)
	clear(d.xx)
	clear(d.xz)
	clear(d.zz)
	d.gaps = d.gaps[:0]
	row := make([]float64, d.p+d.h)
	for r := range d.records {
		source(r, row[:d.p], row[d.p:])
		d.add(r, row)
	}
	for l := range d.p {
		for k := range l {
			d.xx[k*d.p+l] = d.xx[l*d.p+k]
		}
	}
	slices.SortStableFunc(d.gaps, func(a, b gap) int { return cmp.Compare(a.site, b.site) })
}

func (d *Data) add(record int, row []float64) {
	for j, v := range row {
		row[j] = float64(float32(v)) // the sums must be of the numbers that the sweep sees
	}
	x, z, site := row[:d.p], row[d.p:], d.site[record]
	var kept []float64
	for j, v := range z {
		if math.IsNaN(v) {
			if kept == nil {
				kept = slices.Clone(x)
			}
			d.gaps, z[j] = append(d.gaps, gap{site, int32(j), kept}), 0
		}
		d.zz[j] += z[j] * z[j]
	}
	for l, v := range x {
		addScaled(d.xx[l*d.p:], v, x[:l+1])
		addScaled(d.xz[l*d.h:], v, z)
	}
	if d.graph == nil {
		return
	}
	tile := d.tiles[d.slot[site]:]
	for j, v := range row {
		tile[j*kernel.Batch] += float32(v)
	}
	for i, l := range d.shear {
		*d.shearX.At(int(site), i) = float32(x[l])
	}
}

// gapsIn returns the gaps at a block's sites.
func (d *Data) gapsIn(block *nngp.Block) []gap {
	find := func(site int) int {
		i, _ := slices.BinarySearchFunc(d.gaps, site, func(g gap, site int) int { return int(g.site) - site })
		return i
	}
	return d.gaps[find(block.Lo):find(block.Hi)]
}
