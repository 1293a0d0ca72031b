package survey

import (
	"fmt"
	"image"
	"math"
	"slices"

	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/table"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
	"sfmap/raster"
)

// MaxCells is the most cells, flown or not, that one raster may have.
const MaxCells = 20_000_000_000

// A tile is the rasters that share one footprint, stacked as bands.
type tile struct {
	grid   raster.Grid
	paths  []string
	bands  []tileBand // all there are; after chooseBands, those in use in the study's order
	marked bool       // some file has a no-data value or a mask
	shots  *shotBands // nil unless it holds GEDI's shots
}

type tileBand struct {
	raster.Band
	Named       bool // the name is its own, and not made from the file's
	file, index int
}

// groupTiles reads the rasters' headers, and sorts them into tiles.
func groupTiles(cfg config.LiDAR, log *message.Log) ([]*tile, error) {
	var tiles []*tile
	var faults message.Faults
	for _, path := range cfg.Paths {
		f, err := raster.Open(path)
		if !faults.Add(err) {
			continue
		}
		grid, err := placeGrid(f, cfg.CRS, log)
		if faults.Add(err) {
			i := slices.IndexFunc(tiles, func(t *tile) bool { return t.grid.Same(grid) })
			if i < 0 {
				i, tiles = len(tiles), append(tiles, &tile{grid: grid})
			}
			sameName := func(b tileBand) bool { return b.Name == f.Bands[0].Name }
			if f.HasOwnName(0) && slices.ContainsFunc(tiles[i].bands, sameName) {
				log.Warnf("%s: has the footprint of %s and a band of the same name, and is stacked on it as further bands. "+
					"If they are flight lines, join them with gdalbuildvrt", path, tiles[i].paths[0])
			}
			tiles[i].add(f)
		}
		f.Close()
	}
	return tiles, faults.Err()
}

func placeGrid(f *raster.File, configured string, log *message.Log) (g raster.Grid, err error) {
	g = f.Grid
	if raster.Cells(g.All()) > MaxCells {
		return g, message.Inputf("%s: claims %d × %d cells, and the limit is %d in one file. "+
			"Check its header, or give it as tiles",
			f.Path, g.Width, g.Height, MaxCells)
	}
	clues := observations.Clues{Path: f.Path, Bounds: g.Bounds(), Stated: crs.CRS(g.CRS), Configured: configured}
	system, err := sourceSystem(clues, log)
	g.CRS = string(system)
	return g, err
}

func (t *tile) add(f *raster.File) {
	for i, b := range f.Bands {
		t.bands = append(t.bands, tileBand{b, f.HasOwnName(i), len(t.paths), i})
	}
	t.paths, t.marked = append(t.paths, f.Path), t.marked || f.MarksMissing()
}

// names returns the bands' names. One that several files share is led by its file's.
func (t *tile) names() []string {
	names := make([]string, len(t.bands))
	for i, b := range t.bands {
		names[i] = b.Name
		if b.Named && slices.ContainsFunc(t.bands, func(o tileBand) bool { return o.Name == b.Name && o.file != b.file }) {
			names[i] = host.Stem(t.paths[b.file]) + "_" + b.Name
		}
	}
	return table.Unique(names)
}

func (t *tile) named() bool {
	return !slices.ContainsFunc(t.bands, func(b tileBand) bool { return !b.Named })
}

// chooseBands applies lidar.bands to the first tile, and finds those bands in the others: by name where
// both have names, and else by position.
func chooseBands(tiles []*tile, patterns []string) ([]string, error) {
	first := *tiles[0]
	all := first.names()
	columns, err := selectBands(first.paths[0], all, patterns)
	if err != nil {
		return nil, err
	}
	var names []string
	for _, c := range columns {
		names = append(names, all[c.Field])
	}
	var faults message.Faults
	for _, t := range tiles {
		own, indices := t.names(), make([]int, len(columns))
		for k, c := range columns {
			indices[k] = c.Field
			if t.named() && first.named() {
				indices[k] = slices.Index(own, names[k])
			} else if len(own) != len(all) {
				indices[k] = -1
			}
		}
		if slices.Contains(indices, -1) || (patterns == nil && len(own) != len(all)) {
			faults.Add(message.Inputf("%s: has another footprint than %s, so the two are tiles, "+
				"but their bands differ (%s against %s). "+
				"Give tiles the same bands; to stack rasters as bands, warp them to one grid",
				t.paths[0], first.paths[0], table.List(own), table.List(all)))
			continue
		}
		t.bands = observations.Pick(t.bands, indices)
	}
	return names, faults.Err()
}

// footprint returns the steps between the tile's cells in the model's CRS, at its middle.
func (t *tile) footprint(model crs.CRS) (dataset.Footprint, error) {
	g := t.grid
	if !crs.CRS(g.CRS).Geographic() {
		if metric, err := crs.CRS(g.CRS).InMetres(); err == nil && metric.Equal(model) {
			m := InUnitOf(g, model).Transform
			return dataset.Footprint{Column: [2]float64{m[1], m[4]}, Row: [2]float64{m[2], m[5]}}, nil
		}
	}
	x, y := g.Centers(raster.Window{Max: image.Pt(2, 2)}.Add(image.Pt(g.Width/2, g.Height/2)))
	if err := crs.Convert(crs.CRS(g.CRS), model, x, y); err != nil || math.IsNaN(x[0]+x[1]+x[2]) {
		return dataset.Footprint{}, message.Inputf("%s: in %s, it has no place in %s. Correct its CRS",
			t.paths[0], crs.CRS(g.CRS).Name(), model.Name())
	}
	column, row := [2]float64{x[1] - x[0], y[1] - y[0]}, [2]float64{x[2] - x[0], y[2] - y[0]}
	return dataset.Footprint{Column: column, Row: row}, nil
}

// placeTiles sets the data's CRSs, extent and footprint, and returns the model's CRS.
func (d *LiDAR) placeTiles(tiles []*tile, log *message.Log) (crs.CRS, error) {
	d.Source = crs.CRS(tiles[0].grid.CRS)
	all, err := extent(tiles, d.Source)
	if err != nil {
		return "", err
	}
	model, err := d.chooseFrame(tiles[0].paths[0], all, log)
	if err != nil {
		return "", err
	}
	if d.Extent, err = extent(tiles, model); err != nil {
		return "", err
	}
	for i, t := range tiles {
		f, err := t.footprint(model)
		if err != nil {
			return "", err
		}
		if i == 0 {
			d.Footprint = f
		}
		if ratio := cellArea(f) / cellArea(d.Footprint); ratio < 0.9 || ratio > 1.1 {
			return "", message.Inputf("%s: has cells of %s, and %s has cells of %s. Resample them to one size",
				t.paths[0], CellSize(f), tiles[0].paths[0], CellSize(d.Footprint))
		}
	}
	return model, nil
}

func extent(tiles []*tile, system crs.CRS) (crs.Box, error) {
	all := crs.Bounds(nil, nil)
	for _, t := range tiles {
		b, err := crs.Box(t.grid.Bounds()).Convert(crs.CRS(t.grid.CRS), system)
		if err != nil {
			return all, message.Inputf("%s: %w. Give all tiles a CRS on the Earth", t.paths[0], err)
		}
		all = all.Union(b)
	}
	return all, nil
}

func cellArea(f dataset.Footprint) float64 {
	return math.Abs(f.Column[0]*f.Row[1] - f.Column[1]*f.Row[0])
}

// CellSize describes a raster's footprint, as in "13 × 13 m".
func CellSize(f dataset.Footprint) string {
	return fmt.Sprintf("%.4g × %.4g m", math.Hypot(f.Column[0], f.Column[1]), math.Hypot(f.Row[0], f.Row[1]))
}
