package gibbs

import (
	"cmp"
	"math"
	"slices"

	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/nngp"
)

// Data holds the records in the form that the sweep reads. Chains may share it.
type Data struct {
	graph   *nngp.Graph // nil in a model without factors
	site    []int32     // of each record
	records int
	p, h    int // columns of X, of which the first is the intercept, and of Z

	Directions
	along kernel.Field // the columns of X in Shear and then those of A, at the sites
	tiles []float32    // kernel.Sweep's Data, with the columns [X A Z]
	slot  []int64      // where each site's first column is in tiles

	gaps []gap // in order of site

	// The sums [X A]'[X A], [X A]'Z and diag(Z'Z), with zeros for the gaps.
	xx, xz, zz []float64
	row        []float64
}

// A gap is a missing entry of Z.
type gap struct {
	site, band int32
	x          []float64
}

// A Source writes one record's covariates, the first of which is 1, and its outcomes, NaN where missing.
type Source func(record int, x, z []float64)

// NewData makes room for records with p covariates and h outcomes, at the given sites of a graph.
// Load fills it.
func NewData(graph *nngp.Graph, site []int32, p, h int, directions Directions) *Data {
	d := &Data{graph: graph, site: site, records: len(site), p: p, h: h, Directions: directions}
	known := d.fixedColumns()
	d.xx, d.xz, d.zz = make([]float64, known*known), make([]float64, known*h), make([]float64, h)
	d.row = make([]float64, known+h)
	if graph == nil {
		return d
	}
	d.along = kernel.NewField(graph.Sites(), len(d.Shear)+d.auxiliaries())
	d.slot = make([]int64, graph.Sites())
	size := 0
	for _, block := range graph.Blocks {
		for b := range block.Batches() {
			for i := block.Starts[b]; i < block.Starts[b+1]; i++ {
				d.slot[i] = int64(size) + int64(i-block.Starts[b])
			}
			size += (known + h) * kernel.Batch
		}
	}
	d.tiles = kernel.Aligned(size)
	return d
}

// Load reads every record, in place of those that it held.
func (d *Data) Load(source Source) {
	if d.auxiliaries() > 0 {
		d.findLowNoise(source)
	}
	d.Reload(source)
}

// Reload is Load for records whose outcomes have not changed.
func (d *Data) Reload(source Source) {
	clear(d.tiles)
	clear(d.xx)
	clear(d.xz)
	clear(d.zz)
	d.gaps = d.gaps[:0]
	known := d.fixedColumns()
	for r := range d.records {
		source(r, d.row[:d.p], d.row[known:])
		d.add(d.site[r], d.row)
	}
	for l := range known {
		for k := range l {
			d.xx[k*known+l] = d.xx[l*known+k]
		}
	}
	slices.SortStableFunc(d.gaps, func(a, b gap) int { return cmp.Compare(a.site, b.site) })
}

func (d *Data) add(site int32, row []float64) {
	for j, v := range row {
		row[j] = float64(float32(v)) // the sums must be of the numbers that the sweep sees
	}
	x, z := row[:d.fixedColumns()], row[d.fixedColumns():]
	var kept []float64
	for j, v := range z {
		if math.IsNaN(v) {
			if kept == nil {
				kept = slices.Clone(x[:d.p])
			}
			d.gaps, z[j] = append(d.gaps, gap{site, int32(j), kept}), 0
		}
		d.zz[j] += z[j] * z[j]
	}
	if d.graph != nil {
		d.place(int(site), x)
	}
	for l, v := range x {
		kernel.AddScaled(d.xx[l*len(x):], v, x[:l+1])
		kernel.AddScaled(d.xz[l*d.h:], v, z)
	}
}

// place adds a record to its site, and fills in the columns of A in x.
func (d *Data) place(site int, x []float64) {
	tile := d.tiles[d.slot[site]:]
	for i, l := range d.Shear {
		*d.along.At(site, i) = float32(x[l])
	}
	for i := range d.auxiliaries() {
		x[d.p+i] = float64(*d.auxiliary(site, i))
	}
	for j, v := range d.row {
		tile[j*kernel.Batch] += float32(v)
	}
}

// missingIn returns the gaps at a block's sites.
func (d *Data) missingIn(block *nngp.Block) []gap {
	find := func(site int) int {
		i, _ := slices.BinarySearchFunc(d.gaps, site, func(g gap, site int) int { return int(g.site) - site })
		return i
	}
	return d.gaps[find(block.Lo):find(block.Hi)]
}
