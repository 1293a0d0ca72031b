package survey

import (
	"math"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/crs"
	"sfmap/raster"
)

// A cell is a rectangle of the map, in pixels from its corner, with the place that stands for it.
type cell struct {
	from, to [2]float64
	x, y     float64
}

// lidarCells are the LiDAR's sites, where those are the cells of a raster.
type lidarCells struct {
	x, y          []float64
	width, height float64   // metres
	runs          []crs.Box // around each run of sitesPerRun sites
	// read, unless nil, returns all the sites within a box. x and y then only place the lattice.
	read func(crs.Box) (x, y []float64, err error)
}

const sitesPerRun = 256

// SetLiDAR makes the area's ground follow the cells of the LiDAR's sites. Points have no cells, and change nothing.
// Call it before the area is read.
func (a *Area) SetLiDAR(x, y []float64, f dataset.Footprint) {
	l := lidarCells{x: x, y: y, width: math.Hypot(f.Column[0], f.Column[1]), height: math.Hypot(f.Row[0], f.Row[1])}
	for i := 0; l.width > 0 && i < len(x); i += sitesPerRun {
		end := min(i+sitesPerRun, len(x))
		l.runs = append(l.runs, crs.Bounds(x[i:end], y[i:end]))
	}
	a.lidar = l
}

// ReadLiDAR follows SetLiDAR where that was given only some of the sites. read returns all of them within a box.
func (a *Area) ReadLiDAR(read func(crs.Box) (x, y []float64, err error)) { a.lidar.read = read }

// Finest returns the side, in pixels, of the smallest ground that has a place of its own.
func (a *Area) Finest() float64 {
	side := 1 / float64(a.squares)
	if a.lidar.runs != nil {
		side = min(side, math.Sqrt(a.lidar.width*a.lidar.height/a.Grid.CellArea()))
	}
	return side
}

// in returns the cells that may reach a window. Cells that are askew to the map are taken as the nearest ones of
// a lattice that is not.
func (l lidarCells) in(grid raster.Grid, w raster.Window) ([]cell, error) {
	x, y, err := l.within(crs.Box(grid.Crop(w).Bounds()).Grow(l.width, l.height))
	cells := make([]cell, len(x))
	for i := range cells {
		c := cell{x: x[i], y: y[i]}
		column, row := math.Round((c.x-l.x[0])/l.width), math.Round((c.y-l.y[0])/l.height)
		c.from[0], c.from[1] = grid.Position(l.x[0]+(column-0.5)*l.width, l.y[0]+(row+0.5)*l.height)
		c.to[0], c.to[1] = grid.Position(l.x[0]+(column+0.5)*l.width, l.y[0]+(row-0.5)*l.height)
		cells[i] = c
	}
	return cells, err
}

func (l lidarCells) within(box crs.Box) (x, y []float64, err error) {
	if l.read != nil && l.runs != nil {
		return l.read(box)
	}
	for run, bounds := range l.runs {
		for i := run * sitesPerRun; bounds.Meets(box) && i < min((run+1)*sitesPerRun, len(l.x)); i++ {
			if box.Holds(l.x[i], l.y[i]) {
				x, y = append(x, l.x[i]), append(y, l.y[i])
			}
		}
	}
	return x, y, nil
}

// squareSide returns the side in metres of the ground that one prediction stands for where there is no LiDAR. It is
// about that of a plot, unless the area is too small for that.
func squareSide(edge crs.Box) float64 { return min(30, edge.Diagonal()/16) }

// squaresPerPixel returns how many squares lie along a pixel's side. It cuts pixels no further than the area's
// mean needs, so that a coarse map stays quick.
func squaresPerPixel(grid raster.Grid, edge crs.Box) int {
	const enough = 1 << 14 // squares, whose mean errs by under a hundredth of their standard deviation
	side, _ := grid.CellSize()
	most := math.Ceil(side * math.Sqrt(enough/(edge[2]-edge[0])/(edge[3]-edge[1])))
	return int(max(1, min(math.Round(side/squareSide(edge)), most)))
}

// Crowding returns how many of the area's squares lie on the ground that one prediction stands for. It is above 1
// where the pixels are small.
func (a *Area) Crowding() float64 {
	side, _ := a.Grid.CellSize()
	return max(1, math.Pow(squareSide(a.edge)*float64(a.squares)/side, 2))
}

// Resolution returns the size of the pixels on which zones are totalled. It does not depend on the map's, unless the
// area is vast and coarser ones were asked for.
func (a *Area) Resolution() float64 {
	const vast = 1 << 24 // squares
	side, _ := a.Grid.CellSize()
	usual := squareSide(a.edge)
	if (a.edge[2]-a.edge[0])*(a.edge[3]-a.edge[1]) > vast*usual*usual {
		return max(usual, side)
	}
	return usual
}

// An areaScale gives the area on the ellipsoid of a unit of area on the grid, from its values on a coarse lattice.
type areaScale struct {
	width, height float64 // of the grid, in pixels
	nodes         []float64
}

const scaleSteps = 32

func newAreaScale(grid raster.Grid) areaScale {
	s := areaScale{width: float64(grid.Width), height: float64(grid.Height)}
	x, y := make([]float64, (scaleSteps+1)*(scaleSteps+1)), make([]float64, (scaleSteps+1)*(scaleSteps+1))
	for i := range x {
		x[i], y[i] = grid.Place(s.width*float64(i%(scaleSteps+1))/scaleSteps, s.height*float64(i/(scaleSteps+1))/scaleSteps)
	}
	s.nodes = crs.CRS(grid.CRS).AreaScales(x, y)
	return s
}

func (s areaScale) at(column, row float64) float64 {
	u, v := column/s.width*scaleSteps, row/s.height*scaleSteps
	i, j := min(int(u), scaleSteps-1), min(int(v), scaleSteps-1)
	along := func(nodes []float64) float64 { return nodes[i] + (u-float64(i))*(nodes[i+1]-nodes[i]) }
	above, below := along(s.nodes[j*(scaleSteps+1):]), along(s.nodes[(j+1)*(scaleSteps+1):])
	return above + (v-float64(j))*(below-above)
}
