package raster

import (
	"image"
	"math"

	"sfmap/internal/formats/crs"
)

// A Window is a block of cells: columns Min.X to Max.X and rows Min.Y to Max.Y, without the latter of each.
type Window = image.Rectangle

// A Grid places cells on the ground.
type Grid struct {
	CRS string `json:"crs"`
	// Transform is GDAL's: x = T[0] + column·T[1] + row·T[2], y = T[3] + column·T[4] + row·T[5].
	Transform [6]float64 `json:"transform"`
	Width     int        `json:"width"`
	Height    int        `json:"height"`
}

// tie is the fraction of a cell by which rounding may have moved a place that lies on an edge.
const tie = 1e-7

// NorthUp returns a grid of square cells whose top left corner is at (west, north).
func NorthUp(system string, west, north, cell float64, width, height int) Grid {
	return Grid{system, [6]float64{west, cell, 0, north, 0, -cell}, width, height}
}

// All returns the window of every cell.
func (g Grid) All() Window { return image.Rect(0, 0, g.Width, g.Height) }

// Place returns the coordinates of a position counted in cells from the grid's corner.
func (g Grid) Place(column, row float64) (x, y float64) {
	t := &g.Transform
	return t[0] + column*t[1] + row*t[2], t[3] + column*t[4] + row*t[5]
}

// Position is the inverse of Place.
func (g Grid) Position(x, y float64) (column, row float64) {
	t, det := &g.Transform, g.determinant()
	dx, dy := x-t[0], y-t[3]
	return (dx*t[5] - dy*t[2]) / det, (dy*t[1] - dx*t[4]) / det
}

func (g Grid) determinant() float64 {
	return g.Transform[1]*g.Transform[5] - g.Transform[2]*g.Transform[4]
}

// Center returns the coordinates of a cell's centre.
func (g Grid) Center(column, row int) (x, y float64) {
	return g.Place(float64(column)+0.5, float64(row)+0.5)
}

// Centers returns the centres of a window's cells, row by row.
func (g Grid) Centers(w Window) (x, y []float64) {
	x, y = make([]float64, 0, Cells(w)), make([]float64, 0, Cells(w))
	for row := w.Min.Y; row < w.Max.Y; row++ {
		for column := w.Min.X; column < w.Max.X; column++ {
			cx, cy := g.Center(column, row)
			x, y = append(x, cx), append(y, cy)
		}
	}
	return x, y
}

// Cell returns the cell that holds a place. A cell includes its edges toward the grid's corner.
func (g Grid) Cell(x, y float64) (column, row int, ok bool) {
	u, v := g.Position(x, y)
	u, v = u+tie, v+tie
	if u >= 0 && v >= 0 && u < float64(g.Width) && v < float64(g.Height) {
		return int(u), int(v), true
	}
	return 0, 0, false
}

// CellSize returns the lengths of a cell's sides, in the CRS's unit.
func (g Grid) CellSize() (width, height float64) {
	t := &g.Transform
	return math.Hypot(t[1], t[4]), math.Hypot(t[2], t[5])
}

// CellArea returns a cell's area, in the square of the CRS's unit.
func (g Grid) CellArea() float64 { return math.Abs(g.determinant()) }

// Bounds returns the box around the grid: xmin, ymin, xmax, ymax.
func (g Grid) Bounds() [4]float64 {
	var x, y [4]float64
	for i := range 4 {
		x[i], y[i] = g.Place(float64(i%2*g.Width), float64(i/2*g.Height))
	}
	return crs.Bounds(x[:], y[:])
}

// Cover returns the smallest window that holds the part of a box that lies on the grid.
func (g Grid) Cover(box [4]float64) Window {
	var u, v [4]float64
	for i := range 4 {
		u[i], v[i] = g.Position(box[i%2*2], box[1+i/2*2])
	}
	c := crs.Bounds(u[:], v[:])
	if crs.Box(box).Empty() || c.Empty() {
		return Window{}
	}
	return Window{
		Min: image.Pt(clamp(math.Floor(c[0]+tie), 0, g.Width), clamp(math.Floor(c[1]+tie), 0, g.Height)),
		Max: image.Pt(clamp(math.Ceil(c[2]-tie), 0, g.Width), clamp(math.Ceil(c[3]-tie), 0, g.Height)),
	}
}

func clamp(v float64, lo, hi int) int { return int(min(max(v, float64(lo)), float64(hi))) }

// Crop returns the grid of a window's cells.
func (g Grid) Crop(w Window) Grid {
	g.Transform[0], g.Transform[3] = g.Place(float64(w.Min.X), float64(w.Min.Y))
	g.Width, g.Height = w.Dx(), w.Dy()
	return g
}

// Offset returns the cell of g at which another grid starts, if that one's cells continue g's.
func (g Grid) Offset(other Grid) (offset image.Point, aligned bool) {
	const slack = 1e-2 // of a cell: headers round their corners
	u, v := g.Position(other.Place(0, 0))
	u, v = math.Round(u), math.Round(v)
	for i := range 4 {
		column, row := float64(i%2*other.Width), float64(i/2*other.Height)
		c, r := g.Position(other.Place(column, row))
		if !(math.Abs(c-u-column) < slack && math.Abs(r-v-row) < slack) {
			return image.Point{}, false
		}
	}
	return image.Pt(int(u), int(v)), crs.CRS(g.CRS).Equal(crs.CRS(other.CRS))
}

// Same reports whether two grids have the same cells.
func (g Grid) Same(other Grid) bool {
	offset, aligned := g.Offset(other)
	return aligned && offset == image.Point{} && g.All() == other.All()
}

// Cells returns the number of cells in a window.
func Cells(w Window) int { return w.Dx() * w.Dy() }

// Tiles cuts a window into pieces of at most the given size, row by row.
func Tiles(w Window, width, height int) []Window {
	var tiles []Window
	for y := w.Min.Y; y < w.Max.Y; y += height {
		for x := w.Min.X; x < w.Max.X; x += width {
			tiles = append(tiles, image.Rect(x, y, x+width, y+height).Intersect(w))
		}
	}
	return tiles
}
