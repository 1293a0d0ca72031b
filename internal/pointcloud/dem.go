package pointcloud

import (
	"cmp"
	"fmt"
	"image"
	"math"
	"slices"
	"sync"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/las"
	"sfmap/internal/host/message"
	"sfmap/raster"
)

const (
	demTile  = 256 // cells a side
	demTiles = 256 // held at a time: 64 MiB
)

// No land lies outside these altitudes, in metres, so a value beyond them marks a void.
const (
	lowestLand  = -500
	highestLand = 9000
)

// likelyFills are values that mark voids, but that land may have too. The returns above them tell which they are.
var likelyFills = [...]float32{0, -1, -99, -99.9, -99.99, -128, 255, -999, -999.9, -999.99, 999, 999.9, 9999, 9999.9}

// A dem is a terrain raster, interpolated bilinearly between its cells' centres.
type dem struct {
	file      *raster.File
	unit      float64 // metres; zero if it states none, and then it is that of the cloud's z
	transform *crs.Transform

	fills      []float32                     // the likely fills that have proved to be such
	over       [len(likelyFills)]heightTally // of the returns over each: all, near it, and above any tree
	elsewhere  int64                         // the returns above other values
	impossible float32                       // one of the values that no land has, if any was met

	lock   sync.Mutex // GDAL serves one goroutine at a time
	tiles  map[image.Point][]float32
	window raster.Window // of the tile used last
	values []float32
	x, y   []float64
	err    error
}

// openDEM opens a terrain raster whose values are in a given unit or, if that is zero, in the one that it states.
func openDEM(path string, unit float64) (*dem, error) {
	f, err := raster.Open(path)
	if err != nil {
		return nil, err
	}
	d := &dem{file: f, unit: cmp.Or(unit, UnitNamed(f.Bands[0].Unit)), tiles: map[image.Point][]float32{}}
	if d.unit == 0 {
		d.unit = VerticalUnit(f.CompoundWKT())
	}
	return d, nil
}

// placeDEM finds the way from the raster's CRS to the DEM's. A DEM that states none is in the raster's if it then
// lies under the cloud, and else in the cloud's own.
func (j *job) placeDEM() (err error) {
	grid := j.dem.file.Grid
	if grid.CRS == "" && !crs.Box(grid.Bounds()).Meets(j.raster.Bounds()) {
		grid.CRS = string(j.cloudCRS)
	}
	if j.dem.transform, err = crs.NewTransform(j.crs, crs.CRS(grid.CRS)); err != nil {
		return message.Inputf("%s: %w. Give a DEM in the cloud's CRS", j.DEM, err)
	}
	if unit := j.dem.unit; unit != 0 && j.DEMUnit == 0 && !sameUnit(unit, j.sources[0].zUnit) {
		j.rep.Noticef("%s: is in %s, as it states; --dem-unit says otherwise", j.DEM, unitName(unit))
	}
	return nil
}

func (d *dem) close() {
	d.file.Close()
	if d.transform != nil {
		d.transform.Close()
	}
}

// subtract turns altitudes into heights, or into NaN off the DEM.
func (d *dem) subtract(p *las.Points, zUnit float64) error {
	d.lock.Lock()
	defer d.lock.Unlock()
	d.x, d.y = append(d.x[:0], p.X...), append(d.y[:0], p.Y...)
	d.transform.Apply(d.x, d.y)
	unit := cmp.Or(d.unit, zUnit)
	for i, z := range p.Z {
		elevation, nearest := d.elevation(d.x[i], d.y[i], unit)
		p.Z[i] -= unit * elevation
		if k := slices.Index(likelyFills[:], float32(nearest)); k >= 0 {
			d.over[k].all++
			d.over[k].near += count(math.Abs(z-unit*nearest) <= nearGround)
			d.over[k].above += count(math.Abs(z-unit*nearest) > tallestTree)
		} else if !math.IsNaN(nearest) {
			d.elsewhere++
		}
	}
	return d.err
}

// elevation weighs the four nearest cells, leaving out those without a value. It also returns the nearest's value.
func (d *dem) elevation(x, y, unit float64) (elevation, nearest float64) {
	column, row := d.file.Grid.Position(x, y)
	if !(column >= 0 && column <= float64(d.file.Grid.Width) && row >= 0 && row <= float64(d.file.Grid.Height)) {
		return math.NaN(), math.NaN()
	}
	i, j := floor(column-0.5), floor(row-0.5)
	u, v := column-0.5-float64(i), row-0.5-float64(j)
	var sum, total float64
	nearest, nearestCorner := math.NaN(), int(count(u >= 0.5)+2*count(v >= 0.5))
	for corner, weight := range [4]float64{(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v} {
		z := d.cell(image.Pt(i+corner%2, j+corner/2))
		switch {
		case z*unit >= lowestLand && z*unit <= highestLand:
			sum, total = sum+weight*z, total+weight
			if corner == nearestCorner {
				nearest = z
			}
		case !math.IsNaN(z):
			d.impossible = float32(z)
		}
	}
	return sum / total, nearest
}

func (d *dem) cell(at image.Point) float64 {
	if !at.In(d.window) {
		if !at.In(d.file.Grid.All()) || d.err != nil {
			return math.NaN()
		}
		corner := at.Div(demTile).Mul(demTile)
		window := raster.Window{Min: corner, Max: corner.Add(image.Pt(demTile, demTile))}.Intersect(d.file.Grid.All())
		if d.tiles[corner] == nil {
			d.err = d.load(window)
			if d.err != nil {
				return math.NaN()
			}
		}
		d.window, d.values = window, d.tiles[corner]
	}
	at = at.Sub(d.window.Min)
	return float64(d.values[at.Y*d.window.Dx()+at.X])
}

func (d *dem) load(window raster.Window) error {
	if len(d.tiles) >= demTiles {
		clear(d.tiles)
	}
	values, err := d.file.ReadBands(window, []int{0}, nil)
	for i, v := range values {
		if slices.Contains(d.fills, v) {
			values[i] = float32(math.NaN())
		}
	}
	d.tiles[window.Min] = values
	return err
}

// tallestTree is a height in metres that no canopy reaches.
const tallestTree = 120

// findFills looks at the returns that lay above each likely fill. If none was near it, the value is no ground, and
// is from then on a void. It reports whether it has found any such.
func (d *dem) findFills() (found bool) {
	const enough = 20 // returns, of which some would have come near the ground
	for k, t := range d.over {
		if d.elsewhere > 0 && t.offGround() && (t.all >= enough || t.above == t.all) {
			d.fills, found = append(d.fills, likelyFills[k]), true
		}
	}
	if found {
		clear(d.tiles)
		clear(d.over[:])
		d.window = raster.Window{}
	}
	return found
}

// checkDEM refuses a DEM that does not serve the cloud, and warns of voids that it does not declare.
func (j *job) checkDEM() error {
	d := j.dem
	switch {
	case j.tally.all == 0 && d.impossible != 0:
		return message.Inputf("%s: has values under the cloud that no land has, such as %g. %s",
			j.DEM, d.impossible, j.demAdvice())
	case j.tally.all == 0:
		return message.Inputf("%s: has no value under the cloud (%v in %s). "+
			"Give a DEM that covers it, and check the CRS of both", j.DEM, crs.Box(j.raster.Bounds()), j.crs.Name())
	case j.tally.outOfRange():
		return message.Inputf("%s: does not meet the cloud's ground: above it, %v. %s. "+
			"Give no DEM if z is a height already", j.DEM, j.tally, j.demAdvice())
	}
	fills := d.fills
	if d.impossible != 0 {
		fills = append(fills, d.impossible)
	}
	for _, fill := range fills {
		j.rep.Warnf("%s: has cells of %g under the cloud, which cannot be the ground there and are taken as voids. "+
			"Declare that as its no-data value, or fill them with gdal_fillnodata.py", j.DEM, fill)
	}
	return nil
}

// demAdvice says in which units the DEM and the cloud were read, which is the usual cause where they do not meet.
func (j *job) demAdvice() string {
	zUnit := j.sources[0].zUnit
	return fmt.Sprintf("The DEM is read in %s and the cloud's z in %s: set a unit with --dem-unit or --z-unit, "+
		"and check that both have one vertical datum", unitName(cmp.Or(j.dem.unit, zUnit)), unitName(zUnit))
}
