package sitemodel

import (
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
)

// The plot model predicts wherever there is LiDAR, so stage 1 is needed only for the ground between, and for missing
// bands. Kriging reaches no deeper into the LiDAR than its rim, and a sample of the interior tells its ranges and
// loadings as well as the whole does.
const (
	rimCells      = 2
	patchCells    = 16    // the side of a sampled square of the interior
	interiorSites = 16000 // in all such squares
	fewestThinned = 40000 // records; fewer cost too little to be worth it
)

// Needed returns the records of a raster that stage 1 must be fitted to: those near a gap, an edge, a missing band or a
// plot, and squares spread over the rest. It returns nil where all should be fitted, since they are few, do not lie on
// a lattice, or are mostly needed. The plots may be nil.
func Needed(lidar *dataset.Table, footprint dataset.Footprint, plots *dataset.Table) []int {
	if lidar.Rows() < fewestThinned {
		return nil
	}
	l := newLattice(lidar, footprint)
	if l == nil {
		return nil
	}
	for i := 0; plots != nil && i < plots.Rows(); i++ {
		if cell, inside := l.cellAt(plots.X[i], plots.Y[i]); inside {
			l.complete[cell] = false
		}
	}
	interior, count := l.interior(), 0
	for _, cell := range l.cells {
		if interior[cell] {
			count++
		}
	}
	// Adding irrational steps in both directions spreads the squares evenly, and in no rows.
	const stepAcross, stepDown = 0.7548776662466927, 0.5698402909980532
	share := interiorSites / float64(max(count, 1))
	var needed []int
	for r, cell := range l.cells {
		across, down := int(cell)%l.width/patchCells, int(cell)/l.width/patchCells
		if _, turn := math.Modf(float64(across)*stepAcross + float64(down)*stepDown); !interior[cell] || turn < share {
			needed = append(needed, r)
		}
	}
	if 2*len(needed) > lidar.Rows() {
		return nil
	}
	return needed
}

// A lattice is the cells of a raster's records, with a margin of empty ones.
type lattice struct {
	footprint     dataset.Footprint
	x, y          float64 // the centre of cell 0
	width, height int
	cells         []int32 // by record
	complete      []bool  // by cell: it has a record with all the bands
}

// newLattice returns nil unless each record has a cell to itself.
func newLattice(t *dataset.Table, f dataset.Footprint) *lattice {
	const mostCells, tolerance = 1 << 28, 0.25
	l := &lattice{footprint: f, x: t.X[0], y: t.Y[0]}
	var left, top, right, bottom float64
	for r := range t.Rows() {
		u, v := l.steps(t.X[r], t.Y[r])
		column, row := math.Floor(u+0.5), math.Floor(v+0.5)
		if !(math.Abs(u-column) < tolerance && math.Abs(v-row) < tolerance) {
			return nil
		}
		left, right, top, bottom = min(left, column), max(right, column), min(top, row), max(bottom, row)
	}
	left, top, right, bottom = left-rimCells, top-rimCells, right+rimCells, bottom+rimCells
	if (right-left+1)*(bottom-top+1) > mostCells {
		return nil
	}
	l.x, l.y = l.x+left*f.Column[0]+top*f.Row[0], l.y+left*f.Column[1]+top*f.Row[1]
	l.width, l.height = int(right-left)+1, int(bottom-top)+1
	l.cells, l.complete = make([]int32, t.Rows()), make([]bool, l.width*l.height)
	taken := make([]bool, len(l.complete))
	for r := range l.cells {
		cell, _ := l.cellAt(t.X[r], t.Y[r])
		if taken[cell] {
			return nil
		}
		l.cells[r], taken[cell], l.complete[cell] = int32(cell), true, !slices.ContainsFunc(t.Row(r), dataset.Missing)
	}
	return l
}

// steps returns a place's columns and rows from cell 0. They are not numbers where the sites are points.
func (l *lattice) steps(x, y float64) (u, v float64) {
	f, dx, dy := l.footprint, x-l.x, y-l.y
	det := f.Column[0]*f.Row[1] - f.Column[1]*f.Row[0]
	return (dx*f.Row[1] - dy*f.Row[0]) / det, (dy*f.Column[0] - dx*f.Column[1]) / det
}

func (l *lattice) cellAt(x, y float64) (cell int, inside bool) {
	u, v := l.steps(x, y)
	column, row := int(math.Floor(u+0.5)), int(math.Floor(v+0.5))
	return row*l.width + column, column >= 0 && column < l.width && row >= 0 && row < l.height
}

// interior reports for each cell whether all within rimCells of it are complete.
func (l *lattice) interior() []bool {
	from := l.complete
	for _, step := range []int{1, l.width} {
		to := make([]bool, len(from))
		for cell, all := range from {
			for k := 1; all && k <= rimCells; k++ { // the margin keeps these within the lattice
				all = from[cell-k*step] && from[cell+k*step]
			}
			to[cell] = all
		}
		from = to
	}
	return from
}
