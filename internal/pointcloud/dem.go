package pointcloud

import (
	"image"
	"math"

	"sfmap/internal/crs"
	"sfmap/internal/message"
	"sfmap/internal/pointcloud/las"
	"sfmap/internal/raster"
)

const (
	demTile  = 256 // cells a side
	demTiles = 256 // held at a time: 64 MiB
)

// A dem is a terrain raster, interpolated bilinearly between its cells' centres.
type dem struct {
	file      *raster.File
	transform *crs.Transform
	tiles     map[image.Point][]float32
	window    raster.Window // of the tile used last
	values    []float32
	x, y      []float64
	err       error
}

func openDEM(path string, from crs.CRS) (*dem, error) {
	f, err := raster.Open(path)
	if err != nil {
		return nil, err
	}
	t, err := crs.NewTransform(from, f.Grid.CRS)
	if err != nil {
		f.Close()
		return nil, message.Inputf("%s: %w. Give a DEM in the cloud's CRS", path, err)
	}
	return &dem{file: f, transform: t, tiles: map[image.Point][]float32{}}, nil
}

func (d *dem) close() {
	d.file.Close()
	d.transform.Close()
}

// subtract turns altitudes into heights, or into NaN off the DEM, which is in the unit of the cloud's z.
func (d *dem) subtract(p *las.Points, zUnit float64) error {
	d.x, d.y = append(d.x[:0], p.X...), append(d.y[:0], p.Y...)
	d.transform.Apply(d.x, d.y)
	for i := range p.Z {
		p.Z[i] -= zUnit * d.elevation(d.x[i], d.y[i])
	}
	return d.err
}

// elevation weighs the four nearest cells, leaving out those without a value.
func (d *dem) elevation(x, y float64) float64 {
	column, row := d.file.Grid.Position(x, y)
	if !(column >= 0 && column <= float64(d.file.Grid.Width) && row >= 0 && row <= float64(d.file.Grid.Height)) {
		return math.NaN()
	}
	i, j := floor(column-0.5), floor(row-0.5)
	u, v := column-0.5-float64(i), row-0.5-float64(j)
	var sum, total float64
	for corner, weight := range [4]float64{(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v} {
		if z := d.cell(image.Pt(i+corner%2, j+corner/2)); !math.IsNaN(z) {
			sum, total = sum+weight*z, total+weight
		}
	}
	return sum / total
}

func (d *dem) cell(at image.Point) float64 {
	if !at.In(d.window) {
		if !at.In(d.file.Grid.All()) || d.err != nil {
			return math.NaN()
		}
		corner := at.Div(demTile).Mul(demTile)
		window := raster.Window{Min: corner, Max: corner.Add(image.Pt(demTile, demTile))}.Intersect(d.file.Grid.All())
		if d.tiles[corner] == nil {
			if len(d.tiles) >= demTiles {
				clear(d.tiles)
			}
			if d.tiles[corner], d.err = d.file.Read(window, []int{0}, nil); d.err != nil {
				return math.NaN()
			}
		}
		d.window, d.values = window, d.tiles[corner]
	}
	at = at.Sub(d.window.Min)
	return float64(d.values[at.Y*d.window.Dx()+at.X])
}
