package covariates

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/raster"
	"sfmap/vector"
)

// A cellReader gives the cells of a grid: a raster's, a mosaic's or a composite's.
type cellReader interface {
	// read returns a window of some bands, one after another, with NaN where there is no value. If it knows why
	// some cells have none, it returns a Gap for each cell too. The results serve until the next call.
	read(w raster.Window, bands []int) (values []float32, gaps []Gap, err error)
	close()
}

// A layer is an open Source.
type layer struct {
	Source
	grid     raster.Grid
	cells    cellReader
	rules    *rules
	ownNames []bool     // for each band: its name comes from the file's description of it
	cellSize [2]float64 // metres on the ground, along a row and along a column

	projector crs.Projector
	smoother  *smoother
	smoothed  []plane // what the smoother was made for
}

func partOf(path string, g raster.Grid) Part {
	return Part{path, g}
}

func describeGrid(g raster.Grid) string {
	return fmt.Sprintf("%d × %d cells; %s", g.Width, g.Height, crs.CRS(g.CRS).Name())
}

// band returns the band of a covariate, or -1.
func (l *layer) band(name string) int {
	return slices.IndexFunc(l.Covariates, func(c Covariate) bool { return strings.EqualFold(c.Name, name) })
}

// locate returns some of the points in the layer's own CRS.
func (l *layer) locate(points *vector.Points, from, to int) (x, y []float64, err error) {
	x, y = slices.Clone(points.X[from:to]), slices.Clone(points.Y[from:to])
	if err := l.projector.Project(crs.CRS(points.CRS), crs.CRS(l.grid.CRS), x, y); err != nil {
		return nil, nil, message.Inputf("%s: %w. Give all inputs a CRS on the Earth, or none", l.Parts[0].Path, err)
	}
	crs.CRS(l.grid.CRS).WrapLongitudes(l.grid.Bounds(), x)
	return x, y, nil
}

func (l *layer) measureCells(area area) {
	l.cellSize = groundCellSize(l.grid, area)
	l.CellSize = math.Sqrt(l.cellSize[0] * l.cellSize[1])
}

// groundCellSize returns the sides of a grid's cell in metres, in the middle of the area. They are the grid's own
// lengths, unless it is in degrees or in a projection that stretches the ground as Web Mercator does.
func groundCellSize(g raster.Grid, area area) [2]float64 {
	const mostDistortion = 0.1
	x, y := area.boxIn(g).Center()
	width, height := g.CellSize()
	own := [2]float64{width * crs.CRS(g.CRS).Unit(), height * crs.CRS(g.CRS).Unit()}
	if g.CRS == "" || crs.CRS(g.CRS).IsLocal() ||
		!(crs.CRS(g.CRS).Geographic() || crs.CRS(g.CRS).Distortion(x, y) > mostDistortion) {
		return own
	}
	t := &g.Transform
	xs, ys := []float64{x, x + t[1], x + t[2]}, []float64{y, y + t[4], y + t[5]}
	if crs.Convert(crs.CRS(g.CRS), crs.LonLat, xs, ys) != nil || math.IsNaN(xs[0]+xs[1]+xs[2]) {
		return own
	}
	if crs.Convert(crs.LonLat, crs.UTM(xs[0], ys[0]), xs, ys) != nil || math.IsNaN(xs[0]+xs[1]+xs[2]) {
		return own
	}
	return [2]float64{math.Hypot(xs[1]-xs[0], ys[1]-ys[0]), math.Hypot(xs[2]-xs[0], ys[2]-ys[0])}
}

// An area is the ground of interest. The zero value is everywhere.
type area struct {
	box    crs.Box
	system crs.CRS
	known  bool
}

func newArea(around *vector.Points) (area, error) {
	if around == nil {
		return area{}, nil
	}
	if err := checkPoints(around); err != nil {
		return area{}, err
	}
	system, err := crs.Parse(around.CRS)
	box := crs.Bounds(around.X, around.Y)
	return area{box, system, !box.Empty()}, err
}

// boxIn returns the area in a grid's CRS, or else the grid's own bounds.
func (a area) boxIn(g raster.Grid) crs.Box {
	if a.known {
		if box, err := a.box.Convert(a.system, crs.CRS(g.CRS)); err == nil && !box.Empty() {
			return box
		}
	}
	return crs.Box(g.Bounds())
}

func checkPoints(points *vector.Points) error {
	if len(points.X) != len(points.Y) {
		return fmt.Errorf("the points have %d x and %d y", len(points.X), len(points.Y))
	}
	return nil
}
