package maps

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"sfmap/internal/engine/applicability"
	"sfmap/internal/host"
	"sfmap/internal/host/parallel"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/store"
	"sfmap/pipeline/internal/totals"
	"sfmap/raster"
)

// TileSide is a tile's width and height in pixels. A tile is the most work that a kill can lose on each thread.
const TileSide = 128

// A tile is a window of the map with ground to predict.
type tile struct {
	index              int // among all Windows
	window             raster.Window
	key                string // of the fit, and the ground's places and covariates
	pixels             int    // whose centres are unmasked
	hectares, unmapped float64

	stored, judged *store.Tile // its layers and its extrapolation, where those were asked for
	census         Census
}

// Windows cuts an area into tiles. Those in one block of a GeoTIFF follow one another. They are smaller where a pixel
// holds many places, which bounds their memory.
func Windows(area *survey.Area) []raster.Window {
	const mostPlaces = 3 * TileSide // along a side
	side := TileSide
	for side > 1 && float64(side) > mostPlaces*area.Finest() {
		side /= 2
	}
	var windows []raster.Window
	for _, block := range raster.Tiles(area.Grid.All(), 4*TileSide, 4*TileSide) {
		windows = append(windows, raster.Tiles(block, side, side)...)
	}
	return windows
}

// shareOf returns the share, from 0, that a tile is dealt to. Where there are many for each share, they are dealt in
// runs of neighbours, so that a task reads and indexes few blocks of sites.
func shareOf(tile, tiles, shares int) int {
	const longestRun, leastRuns = 16, 4
	run := min(max(tiles/shares/leastRuns, 1), longestRun)
	return tile / run % shares
}

// A pass says what is done with each tile while it is in memory, so that it need be read only once.
type pass struct {
	layers []Layer              // are predicted and stored, unless the store has them
	judge  *applicability.Judge // unless nil, counts the pixels; their indices are stored if there is a clock
	sample *totals.Sample       // unless nil, is offered the places
	clock  *parallel.Clock
}

// read makes a pass over the windows that are not empty, and returns those with ground. Tiles are known by the values
// that were read, and not by the names or dates of files, so no change to a mask or covariate can go unnoticed.
func (m *Mapper) read(ctx context.Context, windows []raster.Window, do pass) ([]tile, error) {
	total, start, name := 0, m.Progress.StartMinor, "reading the area"
	for _, w := range windows {
		total += raster.Cells(w)
	}
	if len(do.layers) > 0 {
		start, name = m.Progress.Start, "map"
	}
	task := start(name, total)
	defer task.Done()
	cutter := m.Area.NewCutter(m.Threads, "")
	defer cutter.Close()
	tiles := make([]tile, len(windows))
	err := parallel.Each(ctx, m.Threads, len(windows), func(ctx context.Context, i, worker int) error {
		if windows[i].Empty() {
			return nil
		}
		g, err := cutter.Cut(worker, windows[i])
		if err != nil {
			return err
		}
		t := &tiles[i]
		c, unmapped := newCutTile(g, windows[i])
		*t = tile{index: i, window: windows[i], pixels: len(g.Cells), hectares: floats.Sum(c.hectares), unmapped: unmapped}
		predicted, err := m.process(ctx, t, c, do)
		if predicted {
			task.Add(c.cells)
		} else {
			task.Skip(c.cells)
		}
		return err
	})
	return slices.DeleteFunc(tiles, func(t tile) bool { return t.pixels == 0 && t.hectares+t.unmapped == 0 }), err
}

// process does a pass's work on one tile, and reports whether that took a prediction.
func (m *Mapper) process(ctx context.Context, t *tile, c cutTile, do pass) (predicted bool, err error) {
	if t.pixels == 0 && t.hectares+t.unmapped == 0 {
		return false, nil
	}
	if m.Fit != nil {
		t.key = m.tileKey(t, c)
	}
	if do.sample != nil {
		do.sample.Add(t.index, c.Ground, c.hectares)
	}
	if do.judge != nil {
		if err := m.judgeTile(t, c, do); err != nil {
			return false, err
		}
	}
	if len(do.layers) == 0 {
		return false, nil
	}
	t.stored, err = m.Folder.OpenTile(t.key, blocks(do.layers))
	if errors.Is(err, store.ErrDamaged) {
		m.Progress.Warnf("%v. The tile is predicted again", err)
	} else if err == nil || !store.Lost(err) {
		return false, err
	}
	head, values, err := m.predictTile(ctx, c, do.layers)
	if err != nil {
		return false, err
	}
	head.Seconds = do.clock.Claim()
	t.stored, err = m.storeTile(t.key, head, values)
	return true, err
}

func (m *Mapper) storeTile(key string, head store.TileHead, values [][]float32) (*store.Tile, error) {
	if err := m.Folder.WriteTile(key, head, values); err != nil {
		return nil, err
	}
	return m.Folder.OpenTile(key, head.Layers)
}

func (m *Mapper) tileKey(t *tile, c cutTile) string {
	w, p := t.window, c.Places
	return store.NewKey(host.Version, m.Fit.Summary.Fit, float64(m.Level), []int{w.Min.X, w.Min.Y, w.Max.X, w.Max.Y},
		m.Area.Grid.Transform, t.pixels, t.unmapped, c.hectares, p.X, p.Y, p.CovariateNames, p.Covariates, p.Surroundings.Values,
	).String()
}

func blocks(layers []Layer) (names []string) {
	for _, l := range layers {
		names = append(names, l.blocks()...)
	}
	return names
}
