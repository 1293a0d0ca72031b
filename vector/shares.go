package vector

import (
	"cmp"
	"image"
	"math"
	"slices"
)

// A Grid counts a place's position in cells from its corner.
type Grid interface {
	Position(x, y float64) (column, row float64)
}

// An Outline is the edges of a shape that matter to a window of a grid, in cells, and sorted into its rows.
type Outline struct {
	window   image.Rectangle
	rows     [][]edge
	polygons int
}

// An edge runs from (u0, v0) to (u1, v1), where u counts columns, v counts rows, and v0 < v1.
type edge struct {
	u0, v0, u1, v1 float64
	ringID
}

// A ringID names a ring among several shapes. The outer ring of a polygon is hole 0.
type ringID struct{ shape, polygon, hole int32 }

func (e edge) at(v float64) float64 { return e.u0 + (e.u1-e.u0)*(v-e.v0)/(e.v1-e.v0) }

// Outline returns the shape's outline within a window of a grid that is in the shape's CRS.
func (s Shape) Outline(grid Grid, w image.Rectangle) *Outline {
	o := &Outline{window: w, rows: make([][]edge, w.Dy())}
	for _, polygon := range s {
		if !polygon.meets(grid, w) {
			continue
		}
		for hole, ring := range polygon.Rings {
			if len(polygon.Rings) == 1 || meets(w, grid, ring.X, ring.Y) {
				o.addRing(grid, ring, ringID{polygon: int32(o.polygons), hole: int32(hole)})
			}
		}
		o.polygons++
	}
	return o
}

func (p part) meets(grid Grid, w image.Rectangle) bool {
	b := p.Bounds
	return meets(w, grid, []float64{b[0], b[2], b[0], b[2]}, []float64{b[1], b[1], b[3], b[3]})
}

// meets reports whether the box around some places overlaps a window.
func meets(w image.Rectangle, grid Grid, x, y []float64) bool {
	left, top, right, bottom := math.Inf(1), math.Inf(1), math.Inf(-1), math.Inf(-1)
	for i := range x {
		u, v := grid.Position(x[i], y[i])
		left, top, right, bottom = min(left, u), min(top, v), max(right, u), max(bottom, v)
	}
	return left < float64(w.Max.X) && right > float64(w.Min.X) && top < float64(w.Max.Y) && bottom > float64(w.Min.Y)
}

func (o *Outline) addRing(grid Grid, ring Ring, id ringID) {
	w, last := o.window, len(ring.X)-1
	u, v := grid.Position(ring.X[last], ring.Y[last])
	for i := range ring.X {
		e := edge{u0: u, v0: v, ringID: id}
		u, v = grid.Position(ring.X[i], ring.Y[i])
		if e.u1, e.v1 = u, v; e.v1 < e.v0 {
			e.u0, e.v0, e.u1, e.v1 = e.u1, e.v1, e.u0, e.v0
		}
		if !(e.v0 < e.v1) || min(e.u0, e.u1) >= float64(w.Max.X) { // a row is swept from the left
			continue
		}
		end := min(e.v1, float64(w.Max.Y))
		for row := max(math.Floor(e.v0), float64(w.Min.Y)); row < end; row++ {
			o.rows[int(row)-w.Min.Y] = append(o.rows[int(row)-w.Min.Y], e)
		}
	}
}

// Shares returns, row by row, the share of each rectangle of a mesh that lies inside all the outlines. The mesh is given
// by its lines, in cells and rising. It lies within each outline's window, and none of its rows spans two of the grid's.
//
// A place is inside a shape if it is inside any of its polygons, and inside a polygon if it is inside the outer ring and
// in no hole. So the direction of a ring does not matter, and ground that overlapping parts or holes share counts once.
// Each row is cut into bands in which no edge ends or crosses another. There the inside is a set of trapezoids, whose
// areas are exact.
func Shares(columns, rows []float64, outlines ...*Outline) []float64 {
	s := sweep{columns: columns, depth: make([]int, len(outlines))}
	for _, o := range outlines {
		s.within = append(s.within, make([]bool, o.polygons))
	}
	width := len(columns) - 1
	shares := make([]float64, width*(len(rows)-1))
	var edges []edge
	for row, bottom := range rows[1:] {
		top := rows[row]
		edges = edges[:0]
		for k, o := range outlines {
			for _, e := range o.rows[int(math.Floor((top+bottom)/2))-o.window.Min.Y] {
				if min(e.u0, e.u1) < columns[width] && e.v0 < bottom && e.v1 > top {
					e.shape = int32(k)
					edges = append(edges, e)
				}
			}
		}
		s.steps = shares[row*width:][:width]
		s.addRow(edges, top, bottom)
		height := 0.0
		for i, step := range s.steps {
			height += step
			s.steps[i] = withoutRounding(height / (bottom - top))
		}
	}
	return shares
}

// tiny is the fraction of a cell that is taken for an error of rounding.
const tiny = 1e-9

func withoutRounding(share float64) float64 {
	switch {
	case share < tiny:
		return 0
	case share > 1-tiny:
		return 1
	}
	return share
}

// A sweep adds up the inside of one row of cells at a time.
type sweep struct {
	columns []float64 // the lines between the cells
	steps   []float64 // by how much the mean height of each cell's inside exceeds that of the cell to its left
	within  [][]bool  // by shape and polygon, whether the sweep is inside it
	depth   []int     // by shape, how many of its polygons the sweep is inside
}

// addRow cuts a row wherever an edge ends, and adds each band.
func (s *sweep) addRow(edges []edge, top, bottom float64) {
	cuts := []float64{top, bottom}
	for _, e := range edges {
		cuts = append(cuts, max(e.v0, top), min(e.v1, bottom))
	}
	slices.Sort(cuts)
	cuts = slices.Compact(cuts)
	slices.SortFunc(edges, func(a, b edge) int { return cmp.Compare(a.v0, b.v0) })
	var active []edge
	for i, from := range cuts[:len(cuts)-1] {
		active = slices.DeleteFunc(active, func(e edge) bool { return e.v1 <= from })
		for ; len(edges) > 0 && edges[0].v0 <= from; edges = edges[1:] {
			active = append(active, edges[0])
		}
		s.addBand(active, from, cuts[i+1])
	}
}

// addBand adds the band between two heights, which all the edges span.
func (s *sweep) addBand(edges []edge, from, to float64) {
	middle := (from + to) / 2
	slices.SortFunc(edges, func(a, b edge) int { return cmp.Compare(a.at(middle), b.at(middle)) })
	// If any two edges cross, then so do two that are neighbours in the middle.
	for i := 1; i < len(edges); i++ {
		gapFrom, gapTo := edges[i].at(from)-edges[i-1].at(from), edges[i].at(to)-edges[i-1].at(to)
		if min(gapFrom, gapTo) > -tiny {
			continue
		}
		if crossing := from + (to-from)*gapFrom/(gapFrom-gapTo); from+tiny < crossing && crossing < to-tiny {
			s.addBand(edges, from, crossing)
			s.addBand(edges, crossing, to)
			return
		}
	}
	inside := false
	var holes []ringID // that the sweep is in; ground where they overlap is taken out once
	inPolygon := func(e edge) bool {
		return s.within[e.shape][e.polygon] &&
			!slices.ContainsFunc(holes, func(h ringID) bool { return h.shape == e.shape && h.polygon == e.polygon })
	}
	for _, e := range edges {
		if inPolygon(e) {
			s.depth[e.shape]--
		}
		switch i := slices.Index(holes, e.ringID); {
		case e.hole == 0:
			s.within[e.shape][e.polygon] = !s.within[e.shape][e.polygon]
		case i < 0:
			holes = append(holes, e.ringID)
		default:
			holes = slices.Delete(holes, i, i+1)
		}
		if inPolygon(e) {
			s.depth[e.shape]++
		}
		switch was := inside; {
		case !was && !slices.Contains(s.depth, 0):
			inside = true
			s.addRightOf(e.at(from), e.at(to), to-from)
		case was && s.depth[e.shape] == 0:
			inside = false
			s.addRightOf(e.at(from), e.at(to), from-to)
		}
	}
	for _, e := range edges {
		s.within[e.shape][e.polygon], s.depth[e.shape] = false, 0
	}
}

// addRightOf adds to each cell the part of a band that lies right of a line across it, from column a to column b.
// A negative height takes that part away.
func (s *sweep) addRightOf(a, b, height float64) {
	a, b = min(a, b), max(a, b)
	// rightUpTo is the area between the line and the column u, for a band of height 1.
	rightUpTo := func(u float64) float64 {
		switch {
		case u <= a:
			return 0
		case u >= b:
			return u - (a+b)/2
		}
		return (u - a) * (u - a) / (2 * (b - a))
	}
	before := 0.0
	after, _ := slices.BinarySearch(s.columns, a)
	for i := max(after-1, 0); i < len(s.steps); i++ {
		left, right := s.columns[i], s.columns[i+1]
		if left >= b {
			s.steps[i] += height * (1 - before)
			return
		}
		share := (rightUpTo(right) - rightUpTo(left)) / (right - left)
		s.steps[i] += height * (share - before)
		before = share
	}
}
