package simulate

import (
	"context"
	"fmt"
	"image"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"

	"golang.org/x/sync/errgroup"

	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/raster"
	"sfmap/vector"
)

// The shape of the paper's study of the Bonanza Creek Experimental Forest.
const (
	ForestSites = 50_197
	ForestPlots = 197

	forestCRS               crs.CRS = "EPSG:32606"
	forestWest, forestNorth         = 429_000, 7_189_650 // multiples of both 13 and 30
	cellSize, pixelSize             = 13, 30
	pixelsPerSite                   = 4.6
	stripWidth                      = 10 // cells, roughly
	block                           = 32 // cells along a side of the waveform raster's tiles
)

// ForestOptions size a simulated forest. Its area grows with the sites, of which it keeps the same share.
type ForestOptions struct {
	Sites, Plots int
	Years        int // 2 for a forest that is flown and measured twice; 0 means 1
	Seed         uint64
	Threads      int
}

// A forest is a square landscape under parallel flight strips, which run a little off north.
type forest struct {
	ForestOptions
	noise         noise
	cells, pixels raster.Grid
	strips, width int
}

func newForest(opt ForestOptions) *forest {
	opt.Years = max(opt.Years, 1)
	side := int(math.Sqrt(pixelsPerSite * float64(opt.Sites)))
	rows := side * pixelSize / cellSize
	f := &forest{
		ForestOptions: opt, noise: noise(opt.Seed).layer(0),
		cells:  raster.NorthUp(string(forestCRS), forestWest, forestNorth, cellSize, rows, rows),
		pixels: raster.NorthUp(string(forestCRS), forestWest, forestNorth, pixelSize, side, side),
		strips: max(2, opt.Sites/(rows*stripWidth)),
	}
	f.width = (opt.Sites-1)/(f.strips*rows) + 1
	return f
}

// firstColumn returns where a strip starts in a row of cells.
func (f *forest) firstColumn(strip, row int) int {
	across := float64(strip) + 0.25 + 0.5*float64(row)/float64(f.cells.Height)
	return int(across*float64(f.cells.Width)/float64(f.strips)) - f.width/2
}

// flown reports whether a cell is a site. The last strip stops short, where the sites run out.
func (f *forest) flown(column, row int) bool {
	strip := column * f.strips / f.cells.Width
	offset := column - f.firstColumn(strip, row)
	return offset >= 0 && offset < f.width && (strip*f.cells.Height+row)*f.width+offset < f.Sites
}

func (f *forest) flownAt(x, y float64) bool {
	column, row, ok := f.cells.Cell(x, y)
	return ok && f.flown(column, row)
}

// WriteForest writes a simulated forest into dir: waveforms in strips, field plots, a tasseled cap, a
// forest mask, the true variables of every pixel, and a configuration. Memory does not grow with its size.
func WriteForest(ctx context.Context, dir string, opt ForestOptions, rep message.Reporter) error {
	if opt.Sites < 200 || opt.Sites > 20_000_000 {
		return message.Inputf("--sites %d: give a number from 200 to 20000000", opt.Sites)
	}
	if opt.Plots < 10 || opt.Plots > opt.Sites/4 {
		return message.Inputf("--plots %d: give a number from 10 to %d, a quarter of the sites", opt.Plots, opt.Sites/4)
	}
	if opt.Years < 0 || opt.Years > 2 {
		return message.Inputf("--years %d: give 1 or 2", opt.Years)
	}
	f := newForest(opt)
	layers, names := f.layers(), []string{"plots.shp"}
	for _, l := range layers {
		names = append(names, l.name)
	}
	if err := claim(dir, names...); err != nil {
		return err
	}
	task := rep.Start("simulating", len(layers)*f.pixels.Height)
	defer task.Done()
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(max(opt.Threads, 1))
	for _, l := range layers {
		group.Go(func() error { return l.write(ctx, dir, task, f.pixels.Height) })
	}
	group.Go(func() error { return f.writePlots(filepath.Join(dir, "plots.shp")) })
	if err := group.Wait(); err != nil {
		return err
	}
	text := forestConfig
	if f.Years == 2 {
		text = twoYearConfig.Replace(text)
	}
	return writeConfig(dir, fmt.Sprintf(text, opt.Sites, opt.Plots, opt.Seed))
}

const forestConfig = `# A SIMULATED boreal forest: sfmap simulate forest --sites %d --plots %d --seed %d
# truth.tif holds the true AGB, TD and BA of each forest pixel, and whether it was flown.

[lidar]
path = "waveforms.tif"

[plots]
path = "plots.shp"
variables = ["AGB", "TD", "BA"]
units = { AGB = "Mg/ha", TD = "trees/ha", BA = "m²/ha" }

[covariates]
rasters = ["tasseled_cap.tif"]

[map]
mask = "forest.tif"
`

var variables = []raster.Band{{Name: "AGB", Unit: "Mg/ha"}, {Name: "TD", Unit: "trees/ha"}, {Name: "BA", Unit: "m²/ha"}}

// A layer is one raster of the forest. Its cell function returns a cell's bands, or nil for no data.
type layer struct {
	name  string
	grid  raster.Grid
	bands []raster.Band
	tile  int
	cell  func(column, row int) []float64
}

func (f *forest) layers() []layer {
	layers := []layer{f.truth(), {"forest.tif", f.pixels, []raster.Band{{Name: "forest"}}, 256, func(column, row int) []float64 {
		return []float64{indicator(f.noise.standAt(f.pixels.Center(column, row)).forest)}
	}}}
	for which := range f.Years {
		layers = append(layers, f.waveforms(which), f.tasseledCap(which))
	}
	return layers
}

// truth holds the variables, in each year and with their change if there are two, and whether the pixel was flown.
func (f *forest) truth() layer {
	l := layer{name: "truth.tif", grid: f.pixels, bands: slices.Clone(variables), tile: 256}
	if f.Years == 2 {
		l.bands = nil
		for _, v := range variables {
			for _, name := range twoYears.Series(v.Name) {
				l.bands = append(l.bands, raster.Band{Name: name, Unit: v.Unit})
			}
		}
		l.bands = append(l.bands, raster.Band{Name: "fate"})
	}
	l.bands = append(l.bands, raster.Band{Name: "flown"})
	l.cell = func(column, row int) (values []float64) {
		x, y := f.pixels.Center(column, row)
		s, own := f.noise.standAt(x, y), f.noise.at(int64(column), int64(row)).layer(plotLayer)
		if !s.forest {
			return nil
		}
		first := s.variables(own.unseen(0))
		if values = first[:]; f.Years == 2 {
			s, values = f.noise.inYear(1, x, y), nil
			for k, second := range s.variables(own.unseen(1)) {
				values = append(values, first[k], second, second-first[k])
			}
			values = append(values, float64(s.fate))
		}
		return append(values, indicator(f.flownAt(x, y)))
	}
	return l
}

func (f *forest) tasseledCap(which int) layer {
	bands := []raster.Band{{Name: "brightness"}, {Name: "greenness"}, {Name: "wetness"}}
	anew := int64(100 * which) // each image has its own haze and noise
	return layer{f.dated("tasseled_cap", which) + ".tif", f.pixels, bands, 256, func(column, row int) []float64 {
		x, y := f.pixels.Center(column, row)
		haze, own := f.noise.layer(hazeLayer+anew).surface(x, y, 1500, 2), f.noise.at(int64(column), int64(row))
		indices := f.noise.inYear(which, x, y).tasseledCap(haze, own.layer(sensorLayer+anew))
		return indices[:]
	}}
}

func (f *forest) waveforms(which int) layer {
	var (
		shares [bins]float64
		rng    = rand.New(rand.NewPCG(f.Seed+uint64(which)<<32, returnLayer))
		l      = layer{name: f.dated("waveforms", which) + ".tif", grid: f.cells, tile: block}
	)
	for b := range bins {
		l.bands = append(l.bands, raster.Band{Name: fmt.Sprintf("h%04.1f", float64(b)*binHeight)})
	}
	l.cell = func(column, row int) []float64 {
		if !f.flown(column, row) {
			return nil
		}
		x, y := f.cells.Center(column, row)
		f.noise.inYear(which, x, y).waveform(&shares, rng)
		return shares[:]
	}
	return l
}

// write saves the layer, and advances the task by the given number of steps in all.
func (l layer) write(ctx context.Context, dir string, task message.Task, steps int) error {
	spec := raster.Spec{Grid: l.grid, Bands: l.bands, Block: l.tile, Metadata: map[string]string{"SOURCE": "simulated by sfmap"}}
	return raster.WriteGeoTIFF(filepath.Join(dir, l.name), spec, func(out *raster.Writer) error {
		var values []float32
		tiles := raster.Tiles(l.grid.All(), l.tile, l.tile)
		for i, w := range tiles {
			if values = l.fill(w, values[:0]); len(values) > 0 {
				if err := out.Write(w, values); err != nil {
					return err
				}
			}
			task.Add((i+1)*steps/len(tiles) - i*steps/len(tiles))
			if err := ctx.Err(); err != nil {
				return err
			}
		}
		return nil
	})
}

// fill appends a window's planes to values, unless none of its cells has data.
func (l layer) fill(w image.Rectangle, values []float32) []float32 {
	cells := raster.Cells(w)
	for i := range cells {
		for b, v := range l.cell(w.Min.X+i%w.Dx(), w.Min.Y+i/w.Dx()) {
			for len(values) < cells*len(l.bands) {
				values = append(values, float32(math.NaN()))
			}
			values[b*cells+i] = float32(v)
		}
	}
	return values
}

// writePlots puts each plot near the centre of a forested cell of its own. As in a real survey, a
// few lie where no strip passed.
func (f *forest) writePlots(path string) error {
	plots := &vector.Layer{CRS: string(forestCRS), Fields: []vector.Field{{Name: "plot", Kind: vector.Integer}}}
	for _, v := range variables {
		plots.Fields = append(plots.Fields, vector.Field{Name: v.Name, Kind: vector.Real})
	}
	if f.Years == 2 {
		plots.Fields = append(plots.Fields, vector.Field{Name: "year", Kind: vector.Integer})
	}
	rng := rand.New(rand.NewPCG(f.Seed, plotLayer))
	taken := map[image.Point]bool{}
	for tries := 0; len(taken) < f.Plots; tries++ {
		if tries > 10_000*f.Plots {
			return message.Inputf("seed %d leaves too little forest under the strips for %d plots: "+
				"try another --seed, or fewer --plots", f.Seed, f.Plots)
		}
		id, cell := len(taken)+1, image.Pt(rng.IntN(f.cells.Width), rng.IntN(f.cells.Height))
		if taken[cell] || f.flown(cell.X, cell.Y) == (id%28 == 0) {
			continue
		}
		x, y := f.cells.Center(cell.X, cell.Y)
		x, y = x+8*(rng.Float64()-0.5), y+8*(rng.Float64()-0.5)
		if !f.noise.standAt(x, y).forest {
			continue
		}
		own := noise(rng.Uint64())
		taken[cell] = true
		for which := range f.Years {
			v := f.noise.inYear(which, x, y).variables(own.unseen(which))
			values := []any{int64(id), v[0], v[1], v[2], int64(twoYears.Years[which])}
			plot := vector.Feature{Point: &[2]float64{x, y}, Values: values[:len(plots.Fields)]}
			plots.Features = append(plots.Features, plot)
		}
	}
	return vector.Write(path, plots)
}

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
