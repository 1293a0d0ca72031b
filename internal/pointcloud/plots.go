package pointcloud

import (
	"cmp"
	"math"
	"slices"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/features"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
	"sfmap/vector"
)

// A plot counts the returns within a circle.
type plot struct {
	x, y, radius float64
	row          int // of the plots' file, from 1
	counts       []uint32
}

func (p *plot) add(x, y float64, bin int) {
	if dx, dy := x-p.x, y-p.y; dx*dx+dy*dy <= p.radius*p.radius+edgeTolerance {
		p.counts[bin]++
	}
}

// readPlots returns the plots that have coordinates, in the raster's CRS, and the number of all.
// A file that states no CRS is in opt.PlotsCRS, or else in the cloud's own.
func (j *job) readPlots() (plots []*plot, rows int, err error) {
	opt := vector.Options{CRS: string(j.PlotsCRS)}
	// Of two pairs of coordinates, the one that lies under the cloud is meant.
	assumed := cmp.Or(j.PlotsCRS, j.cloudCRS)
	if c := features.ComparePairs(j.Plots, features.Options{}, j.raster.Bounds(), crs.CRS(j.raster.CRS), assumed); c.Better {
		opt = vector.Options{X: c.Other.X, Y: c.Other.Y, CRS: string(c.Other.CRS)}
	}
	points, err := vector.ReadPoints(j.Plots, opt)
	if err != nil {
		return nil, 0, err
	}
	x, y, system := points.X, points.Y, crs.CRS(points.CRS)
	given := crs.Bounds(x, y)
	if err := crs.Convert(cmp.Or(system, j.cloudCRS), crs.CRS(j.raster.CRS), x, y); err != nil {
		return nil, 0, message.Inputf("%s: %w. Give the plots in the cloud's CRS", j.Plots, err)
	}
	area := crs.Box(j.raster.Bounds()).Grow(j.Radius, j.Radius)
	if j.Extent != nil { // the part of a circle that lies outside is not read
		area = j.grid.box(j.window).Grow(-j.Radius, -j.Radius)
	}
	for i := range x {
		if area.Holds(x[i], y[i]) {
			plots = append(plots, &plot{x: x[i], y: y[i], radius: j.Radius, row: i + 1, counts: make([]uint32, j.bins.n+1)})
		}
	}
	if len(plots) == 0 {
		return nil, 0, message.Inputf("%s: none of its %d plots (%v) lies under the cloud (%v). If the file states no CRS, "+
			"give it with --plots-crs",
			j.Plots, len(x), given, crs.Box(j.raster.Bounds()))
	}
	return plots, len(x), nil
}

// writePlots saves the waveforms of the plots with enough returns, and returns how many those are.
func (j *job) writePlots() (written int, err error) {
	shares := make([]float32, j.bins.n)
	header := slices.Concat([]string{"row", "x", "y", "returns"}, j.bins.names())
	err = table.WriteFile(j.PlotsTo, header, func(w *table.Writer) error {
		for _, p := range j.plots {
			if returns := j.bins.shares(p.counts, shares, 1); !math.IsNaN(float64(shares[0])) {
				written++
				if err := w.Row(p.row, p.x, p.y, returns, shares); err != nil {
					return err
				}
			}
		}
		return nil
	})
	return written, err
}
