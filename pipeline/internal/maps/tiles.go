package maps

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"sfmap/internal/engine/predict"
	"sfmap/internal/host"
	"sfmap/internal/host/parallel"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/store"
	"sfmap/raster"
)

// TileSide is a tile's width and height in pixels. A tile is the most work that a kill can lose on each thread.
const TileSide = 128

// A tile's layer holds these planes, one after another.
const (
	lowerPlane = iota
	medianPlane
	upperPlane
	meanPlane
	sdPlane
	planes
)

// A tile is a window of the map with pixels to predict.
type tile struct {
	index           int // among all Windows
	window          raster.Window
	key             string // of the fit, and the pixels' places and covariates
	pixels, covered int    // unmasked; and with all their covariates too
}

// Windows cuts a grid into tiles. Those in one block of a GeoTIFF follow one another.
func Windows(grid raster.Grid) []raster.Window {
	var windows []raster.Window
	for _, block := range raster.Tiles(grid.All(), 4*TileSide, 4*TileSide) {
		windows = append(windows, raster.Tiles(block, TileSide, TileSide)...)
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

// eachReading runs n tasks, and hands each its worker's reader of the area.
func (m *Mapper) eachReading(
	ctx context.Context, n int, do func(ctx context.Context, i int, r *survey.AreaReader) error,
) error {
	readers := make([]*survey.AreaReader, m.Threads)
	defer func() {
		for _, r := range readers {
			if r != nil {
				r.Close()
			}
		}
	}()
	return parallel.Each(ctx, m.Threads, n, func(ctx context.Context, i, worker int) (err error) {
		if readers[worker] == nil {
			if readers[worker], err = m.Area.Open(); err != nil {
				return err
			}
		}
		return do(ctx, i, readers[worker])
	})
}

// survey reads the windows that are not empty, and returns those with pixels. Tiles are known by the values that
// were read, and not by the names or dates of files, so no change to a mask or covariate can go unnoticed.
func (m *Mapper) survey(ctx context.Context, windows []raster.Window) ([]tile, error) {
	task := m.Progress.StartMinor("reading the area", len(windows))
	defer task.Done()
	tiles := make([]tile, len(windows))
	err := m.eachReading(ctx, len(windows), func(_ context.Context, i int, r *survey.AreaReader) error {
		defer task.Add(1)
		if windows[i].Empty() {
			return nil
		}
		p, err := r.Read(windows[i])
		if err == nil {
			tiles[i] = tile{index: i, window: windows[i], key: m.tileKey(windows[i], p), pixels: len(p.Cells)}
			for place := range p.Cells {
				if hasCovariates(p, place) {
					tiles[i].covered++
				}
			}
		}
		return err
	})
	return slices.DeleteFunc(tiles, func(t tile) bool { return t.pixels == 0 }), err
}

func (m *Mapper) tileKey(w raster.Window, p *survey.Pixels) string {
	window := store.Object{"Min", store.Object{"X", w.Min.X, "Y", w.Min.Y}, "Max", store.Object{"X", w.Max.X, "Y", w.Max.Y}}
	key := store.NewKey(host.Version, m.Fit.Summary.Fit, float64(m.Level), window, m.Area.Grid.Transform,
		p.Places.X, p.Places.Y, p.Places.CovariateNames, p.Places.Covariates)
	if around := p.Places.Surroundings.Values; len(around) > 0 {
		key.Add(around)
	}
	return key.String()
}

func stems(layers []Layer) []string {
	names := make([]string, len(layers))
	for i, l := range layers {
		names[i] = l.Stem
	}
	return names
}

// predict stores those tiles that the store lacks, and returns them all.
func (m *Mapper) predict(ctx context.Context, tiles []tile, layers []Layer, clock *parallel.Clock) ([]*store.Tile, error) {
	predictor, err := m.predictor()
	if err != nil {
		return nil, err
	}
	total := 0
	for _, t := range tiles {
		total += t.pixels
	}
	task := m.Progress.Start("map", total)
	defer task.Done()
	stored := make([]*store.Tile, len(tiles))
	return stored, m.eachReading(ctx, len(tiles), func(ctx context.Context, i int, r *survey.AreaReader) (err error) {
		t := tiles[i]
		switch stored[i], err = m.Folder.OpenTile(t.key, stems(layers)); {
		case err == nil:
			task.Skip(t.pixels)
			return nil
		case errors.Is(err, store.ErrDamaged):
			m.Progress.Warnf("%v. The tile is predicted again", err)
		case !store.Lost(err):
			return err
		}
		pixels, err := r.Read(t.window)
		if err != nil {
			return err
		}
		if m.tileKey(t.window, pixels) != t.key {
			return errors.New("the mask or a covariate changed while it was being mapped: give the command again")
		}
		values, err := predictTile(ctx, predictor, m.Level, raster.Cells(t.window), pixels, layers, task.Add)
		if err != nil {
			return err
		}
		head := store.TileHead{Layers: stems(layers), Sums: sumMeans(pixels, values), Seconds: clock.Claim()}
		if err := m.Folder.WriteTile(t.key, head, values); err != nil {
			return err
		}
		stored[i], err = m.Folder.OpenTile(t.key, stems(layers))
		return err
	})
}

// predictTile returns the planes of each layer, for a tile of so many cells.
func predictTile(
	ctx context.Context, p predict.Model, level Level, cells int, pixels *survey.Pixels, layers []Layer, advance func(int),
) ([][]float32, error) {
	values := make([][]float32, len(layers))
	for l := range values {
		values[l] = slices.Repeat([]float32{float32(math.NaN())}, planes*cells)
	}
	return values, inParts(ctx, p, pixels.Places, layers, advance, func(place, l int, d predict.Distribution) error {
		lower, median, upper := level.Interval(d)
		mean, sd := d.Moments()
		if math.IsNaN(lower + median + upper) {
			return fmt.Errorf("the prediction of %s at (%.0f, %.0f) is not a number, which is a bug: please report it",
				layers[l].Name, pixels.Places.X[place], pixels.Places.Y[place])
		}
		at := values[l][pixels.Cells[place]:]
		at[lowerPlane*cells], at[medianPlane*cells], at[upperPlane*cells] = float32(lower), float32(median), float32(upper)
		at[meanPlane*cells], at[sdPlane*cells] = float32(mean), float32(sd)
		return nil
	})
}

func hasCovariates(pixels *survey.Pixels, place int) bool {
	return !slices.ContainsFunc(pixels.Places.CovariateRow(place), func(v float32) bool { return math.IsNaN(float64(v)) })
}

// sumMeans adds up each layer's means over the pixels that have all their covariates, which are those of the totals.
func sumMeans(pixels *survey.Pixels, values [][]float32) []store.Number {
	sums := make([]store.Number, len(values))
	for place, cell := range pixels.Cells {
		if !hasCovariates(pixels, place) {
			continue
		}
		for l, all := range values {
			sums[l] += store.Number(all[meanPlane*len(all)/planes+cell])
		}
	}
	return sums
}
