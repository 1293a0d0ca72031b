package survey

import (
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/crs"
	"sfmap/raster"
	"sfmap/vector"
)

// Ground is a window of the map, cut so that each piece lies in one pixel and is predicted at one place. Under the LiDAR
// that place is the centre of the LiDAR's cell. Elsewhere it is the centre of a square: the pixel, or an equal part of a
// large one. So means and totals hear every cell, and end at the area's edge, whatever the size of the pixels.
type Ground struct {
	// Cells says where each pixel whose centre is unmasked lies in the window, counted row by row.
	Cells []int
	// Places begin with the centres of those pixels. A covariate may be NaN.
	Places dataset.Places
	Flown  []bool // by place: it stands for a cell of the LiDAR
	// Classes has, by Piece.Rectangle, the codes of the raster that the ground was also cut by, if any.
	Classes []float64

	area    *Area
	window  raster.Window
	mesh    mesh
	places  []int32 // by rectangle of the mesh
	outline []*vector.Outline
}

// A Piece is the part of a rectangle that lies in the area.
type Piece struct {
	Place     int32 // among the Ground's, or Unmapped
	Pixel     int32 // in the window, counted row by row
	Rectangle int32
	Hectares  float64 // on the ellipsoid
}

// These stand in for the place of ground that lacks a covariate, and of ground that is not in the area.
const (
	Unmapped = -1
	outside  = -2
)

// A mesh is the lines that cut a window into rectangles, in pixels from the map's corner and rising.
type mesh [2][]float64

// hair is a distance in pixels within which two lines are one.
const hair = 1e-6

func (m mesh) size() (columns, rows int) { return len(m[0]) - 1, len(m[1]) - 1 }

// centres returns the middles between the lines of one axis.
func (m mesh) centres(axis int) []float64 {
	centres := make([]float64, len(m[axis])-1)
	for i := range centres {
		centres[i] = (m[axis][i] + m[axis][i+1]) / 2
	}
	return centres
}

// between returns the first and the last line of one axis that are needed to enclose a span.
func (m mesh) between(axis int, from, to float64) (first, last int) {
	first, _ = slices.BinarySearch(m[axis], from+hair)
	last, _ = slices.BinarySearch(m[axis], to-hair)
	return max(first-1, 0), min(last, len(m[axis])-1)
}

// newMesh returns the lines of the squares, of some LiDAR cells and of some rasters, within a window and the area's edge.
func (a *Area) newMesh(w raster.Window, cells []cell, rasters ...*classReader) (m mesh) {
	left, top := a.Grid.Position(a.edge[0], a.edge[3])
	right, bottom := a.Grid.Position(a.edge[2], a.edge[1])
	spans := [2][2]float64{
		{max(left, float64(w.Min.X)), min(right, float64(w.Max.X))},
		{max(top, float64(w.Min.Y)), min(bottom, float64(w.Max.Y))},
	}
	for axis, span := range spans {
		from, to, n := span[0], span[1], float64(a.squares)
		var lines []float64
		for k := math.Ceil(from * n); k < to*n; k++ {
			lines = append(lines, k/n)
		}
		seen := map[float64]bool{}
		for _, c := range cells {
			if !seen[c.from[axis]] {
				seen[c.from[axis]], lines = true, append(lines, c.from[axis], c.to[axis])
			}
		}
		for _, r := range rasters {
			lines = append(lines, r.lines(axis, from, to)...)
		}
		slices.Sort(lines)
		m[axis] = []float64{from}
		for _, line := range lines {
			last := &m[axis][len(m[axis])-1]
			if line-*last > hair && to-line > hair {
				m[axis] = append(m[axis], line)
			} else if line == math.Round(line) && math.Abs(line-*last) <= hair {
				*last = line // no rectangle may reach into another pixel
			}
		}
		if to-from > hair {
			m[axis] = append(m[axis], to)
		}
	}
	return m
}

// cut reads a window's ground, and cuts it by the cells of a raster of classes too, unless that is nil.
func (r *AreaReader) cut(w raster.Window, classes *classReader) (g *Ground, err error) {
	a := r.area
	cells, err := a.lidar.in(a.Grid, w)
	if err != nil {
		return nil, err
	}
	g = &Ground{area: a, window: w, mesh: a.newMesh(w, cells, r.mask, classes)}
	mapped, err := r.Mask(w)
	if err != nil {
		return nil, err
	}
	g.Cells = where(mapped)
	if err := g.applyMask(r.mask); err != nil {
		return nil, err
	}
	if classes != nil {
		if g.Classes, err = classes.at(g.mesh.centres(0), g.mesh.centres(1)); err != nil {
			return nil, err
		}
	}
	g.choosePlaces(cells)
	return g, g.readCovariates(r.covariates)
}

// applyMask marks the rectangles that the mask leaves out. The others are Unmapped, until they have a place.
func (g *Ground) applyMask(classes *classReader) (err error) {
	columns, rows := g.mesh.size()
	g.places = slices.Repeat([]int32{Unmapped}, columns*rows)
	m := g.area.mask
	if m == nil || len(g.places) == 0 {
		return nil
	}
	var values []float64
	admits := m.admits
	if classes == nil {
		g.outline = []*vector.Outline{m.shape.Outline(g.area.Grid, g.window)}
		values, admits = vector.Shares(g.mesh[0], g.mesh[1], g.outline...), func(share float64) bool { return share > 0 }
	} else {
		values, err = classes.at(g.mesh.centres(0), g.mesh.centres(1))
	}
	for i, v := range values {
		if !admits(v) {
			g.places[i] = outside
		}
	}
	return err
}

// choosePlaces gives each rectangle its place. One that lies at a pixel's centre is predicted only once.
func (g *Ground) choosePlaces(cells []cell) {
	grid, w, at := g.area.Grid, g.window, &g.Places
	add := func(x, y float64) int32 {
		at.X, at.Y, g.Flown = append(at.X, x), append(at.Y, y), append(g.Flown, false)
		return int32(len(at.X) - 1)
	}
	centres := slices.Repeat([]int32{Unmapped}, raster.Cells(w))
	for _, pixel := range g.Cells {
		centres[pixel] = add(grid.Center(w.Min.X+pixel%w.Dx(), w.Min.Y+pixel/w.Dx()))
	}
	// claim gives a place to those rectangles of a cell or square that have none.
	claim := func(c cell, flown bool) {
		left, right := g.mesh.between(0, c.from[0], c.to[0])
		top, bottom := g.mesh.between(1, c.from[1], c.to[1])
		place := int32(Unmapped)
		for row := top; row < bottom; row++ {
			for i := row*(len(g.mesh[0])-1) + left; i < row*(len(g.mesh[0])-1)+right; i++ {
				if g.places[i] != Unmapped {
					continue
				}
				if place == Unmapped {
					if pixel, ok := centredOn(grid, w, c.x, c.y); ok && centres[pixel] != Unmapped {
						place = centres[pixel]
					} else {
						place = add(c.x, c.y)
					}
					g.Flown[place] = g.Flown[place] || flown
				}
				g.places[i] = place
			}
		}
	}
	for _, c := range cells {
		claim(c, true)
	}
	if len(g.places) == 0 {
		return
	}
	n, edge, m := float64(g.area.squares), g.area.edge, g.mesh
	for row := math.Floor(m[1][0] * n); row < m[1][len(m[1])-1]*n; row++ {
		for column := math.Floor(m[0][0] * n); column < m[0][len(m[0])-1]*n; column++ {
			square := cell{from: [2]float64{column / n, row / n}, to: [2]float64{(column + 1) / n, (row + 1) / n}}
			square.x, square.y = grid.Place((column+0.5)/n, (row+0.5)/n)
			if !edge.Holds(square.x, square.y) { // the covariates may end where the area does
				half := grid.Transform[1] / n / 2
				square.x, square.y = crs.Box{
					max(edge[0], square.x-half), max(edge[1], square.y-half),
					min(edge[2], square.x+half), min(edge[3], square.y+half),
				}.Center()
			}
			claim(square, false)
		}
	}
}

// centredOn returns the pixel of a window whose centre is the given place, if there is one.
func centredOn(grid raster.Grid, w raster.Window, x, y float64) (pixel int, ok bool) {
	u, v := grid.Position(x, y)
	column, row := int(math.Floor(u))-w.Min.X, int(math.Floor(v))-w.Min.Y
	central := math.Abs(u-math.Floor(u)-0.5) < hair && math.Abs(v-math.Floor(v)-0.5) < hair
	return row*w.Dx() + column, central && column >= 0 && column < w.Dx() && row >= 0 && row < w.Dy()
}

// readCovariates completes the places, and makes Unmapped the ground of those that lack a covariate.
func (g *Ground) readCovariates(r *covariateReader) error {
	at := &g.Places
	e, err := r.at(at.X, at.Y, g.area.names, nil)
	if err != nil {
		return err
	}
	at.CovariateNames, at.Covariates = g.area.names, e.Values
	// A pixel that lacks a covariate is still mapped in the layers that do without it, unless its class was never met.
	renumbered := make([]int32, len(at.X))
	var kept, cells []int
	for place := range renumbered {
		why, isPixel := e.why(place), place < len(g.Cells)
		if renumbered[place] = Unmapped; why == "" {
			renumbered[place] = int32(len(kept))
		} else if !isPixel || len(at.CovariateNames) == 0 {
			continue
		}
		if kept = append(kept, place); isPixel {
			cells = append(cells, g.Cells[place])
		}
	}
	for i, place := range g.places {
		if place >= 0 {
			g.places[i] = renumbered[place]
		}
	}
	if len(kept) < len(at.X) {
		g.Cells, g.Places, g.Flown = cells, at.Subset(kept), dataset.Pick(g.Flown, 1, kept)
	}
	if g.area.Surroundings {
		at.Surroundings, err = r.surroundings(at.X, at.Y, at.CovariateNames)
	}
	return err
}

// Pieces returns all of the ground.
func (g *Ground) Pieces() []Piece {
	columns, rows := g.mesh.size()
	return g.pieces(0, 0, columns, rows, g.outline)
}

// PiecesIn returns the ground within a shape, which is in the grid's CRS.
func (g *Ground) PiecesIn(shape vector.Shape) []Piece {
	w := g.area.Grid.Cover(shape.Bounds()).Intersect(g.window)
	if w.Empty() {
		return nil
	}
	left, right := g.mesh.between(0, float64(w.Min.X), float64(w.Max.X))
	top, bottom := g.mesh.between(1, float64(w.Min.Y), float64(w.Max.Y))
	return g.pieces(left, top, right, bottom, append(slices.Clip(g.outline), shape.Outline(g.area.Grid, w)))
}

// pieces returns the ground between some lines of the mesh that lies inside all the outlines.
func (g *Ground) pieces(left, top, right, bottom int, outlines []*vector.Outline) []Piece {
	if left >= right || top >= bottom {
		return nil
	}
	m, w := mesh{g.mesh[0][left : right+1], g.mesh[1][top : bottom+1]}, g.window
	var shares []float64
	if len(outlines) > 0 {
		shares = vector.Shares(m[0], m[1], outlines...)
	}
	// Within a window, the projection's scale is the product of a part along the rows and one along the columns.
	u, v, scale := m.centres(0), m.centres(1), g.area.scale
	midU, midV := float64(w.Min.X+w.Max.X)/2, float64(w.Min.Y+w.Max.Y)/2
	widths := make([]float64, len(u))
	for i := range widths {
		widths[i] = (m[0][i+1] - m[0][i]) * scale.at(u[i], midV) / scale.at(midU, midV) * g.area.Grid.CellArea() / 1e4
	}
	pieces := make([]Piece, 0, len(u)*len(v))
	for j := range v {
		height := (m[1][j+1] - m[1][j]) * scale.at(midU, v[j])
		for i, width := range widths {
			rectangle, hectares := (top+j)*(len(g.mesh[0])-1)+left+i, width*height
			if shares != nil {
				hectares *= shares[j*len(u)+i]
			}
			if place := g.places[rectangle]; place != outside && hectares > 0 {
				pixel := (int(v[j])-w.Min.Y)*w.Dx() + int(u[i]) - w.Min.X
				pieces = append(pieces, Piece{place, int32(pixel), int32(rectangle), hectares})
			}
		}
	}
	return pieces
}
