package maps

import (
	"cmp"
	"context"
	"image"
	"maps"
	"math"
	"slices"

	"sfmap/internal/engine/applicability"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/internal/host/parallel"
	"sfmap/internal/survey"
	"sfmap/raster"
	"sfmap/vector"
)

// tileSide is the side in pixels of the pieces in which a map is drawn.
const tileSide = 96

// Draws are predictive draws that are joint across all calls of Tile, which may run side by side.
type Draws interface {
	Draws() int
	// Tile visits places with their draws, as targets × draws.
	Tile(places dataset.Places, visit func(place int, draws []float32)) error
}

// A Zonal averages predictive draws over shapes. Each pixel is weighed by the share of it that lies inside.
type Zonal struct {
	Grid    raster.Grid // in metres
	Draws   Draws
	Level   Level // of the intervals
	Workers int
	// Within, unless nil, is the only ground that counts. Its edge cuts pixels as a shape's does.
	Within vector.Shape
	// Judge, unless nil, says where the draws extrapolate.
	Judge *applicability.Judge
	// Pixels returns a window's unmasked pixels. No two calls at a time have the same worker.
	Pixels func(worker int, w raster.Window) (*survey.Pixels, error)
}

// An Estimate is a predictive mean with its interval.
type Estimate struct{ Mean, Lower, Upper float64 }

// A Zone is the result for one shape.
type Zone struct {
	Pixels      int        // that are at least partly inside, unmasked and predicted
	Unpredicted int        // like those, but without a covariate
	Hectares    float64    // of the parts of Pixels that lie inside
	Clipped     bool       // the shape reaches past the grid
	Means       []Estimate // for each target; nil without pixels
	// Extrapolated is the share of Hectares that lies outside the area of applicability, or nil if that is not known.
	Extrapolated *float64
}

// A tally sums a shape's pixels, each times its share, draw by draw.
type tally struct {
	pixels, unpredicted int
	shares              float64 // the sum of the pixels' shares
	outside             float64 // the part of that sum from outside the area of applicability
	sums                []float64
}

// A part is the share of a pixel that lies inside one of a tile's shapes.
type part struct {
	shape int // among those of the tile
	share float64
}

// A zoneTile is a window of the grid, with the indices of the shapes that may reach it.
type zoneTile struct {
	window raster.Window
	shapes []int
}

// Means returns a Zone for each shape, which is in the grid's CRS. It holds a few tiles at a time, and
// sums for only those shapes that are begun and not ended.
func (m *Zonal) Means(ctx context.Context, shapes []vector.Shape, rep message.Reporter) ([]Zone, error) {
	tiles, remaining := m.tiles(shapes)
	task := rep.Start("drawing maps", len(tiles))
	defer task.Done()
	zones, open := make([]Zone, len(shapes)), map[int]*tally{}
	for batch := range slices.Chunk(tiles, 8*m.Workers) {
		parts := make([][]tally, len(batch))
		err := parallel.Each(ctx, m.Workers, len(batch), func(_ context.Context, i, worker int) (err error) {
			defer task.Add(1)
			parts[i], err = m.sum(batch[i], shapes, worker)
			return err
		})
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		// Adding in the tiles' order keeps the rounding the same at any number of workers.
		for i, t := range batch {
			for k, shape := range t.shapes {
				open[shape] = parts[i][k].plus(open[shape])
				if remaining[shape]--; remaining[shape] == 0 {
					zones[shape] = m.summarize(open[shape])
					zones[shape].Clipped = m.clips(shapes[shape])
					delete(open, shape)
				}
			}
		}
	}
	return zones, nil
}

// clips reports whether a shape reaches past the grid by more than the rounding of its coordinates could explain.
func (m *Zonal) clips(shape vector.Shape) bool {
	width, height := m.Grid.CellSize()
	reach := crs.Box(m.Grid.Bounds()).Grow(width/100, height/100)
	return reach.Union(shape.Bounds()) != reach
}

// tiles returns, row by row, the tiles that some shape may reach, and how many each shape has.
func (m *Zonal) tiles(shapes []vector.Shape) (tiles []zoneTile, counts []int) {
	reached := map[image.Point][]int{}
	counts = make([]int, len(shapes))
	for s, shape := range shapes {
		for _, polygon := range shape {
			w := m.Grid.Cover(polygon.Bounds)
			for row := w.Min.Y / tileSide; !w.Empty() && row*tileSide < w.Max.Y; row++ {
				for column := w.Min.X / tileSide; column*tileSide < w.Max.X; column++ {
					key := image.Pt(column, row)
					if list := reached[key]; len(list) == 0 || list[len(list)-1] != s {
						reached[key] = append(list, s)
						counts[s]++
					}
				}
			}
		}
	}
	byRow := func(a, b image.Point) int { return cmp.Or(a.Y-b.Y, a.X-b.X) }
	for _, key := range slices.SortedFunc(maps.Keys(reached), byRow) {
		window := raster.Window{Min: key.Mul(tileSide), Max: key.Add(image.Pt(1, 1)).Mul(tileSide)}
		tiles = append(tiles, zoneTile{window.Intersect(m.Grid.All()), reached[key]})
	}
	return tiles, counts
}

// sum returns a tally for each of the tile's shapes.
func (m *Zonal) sum(t zoneTile, shapes []vector.Shape, worker int) ([]tally, error) {
	pixels, err := m.Pixels(worker, t.window)
	if err != nil || len(pixels.Cells) == 0 {
		return make([]tally, len(t.shapes)), err
	}
	parts, tallies := m.parts(t, shapes), make([]tally, len(t.shapes))
	var rows, cells []int
	for i, cell := range pixels.Cells {
		if slices.ContainsFunc(pixels.Places.CovariateRow(i), func(v float32) bool { return math.IsNaN(float64(v)) }) {
			for _, p := range parts[cell] {
				tallies[p.shape].unpredicted++
			}
		} else if len(parts[cell]) > 0 {
			rows, cells = append(rows, i), append(cells, cell)
		}
	}
	if len(cells) == 0 {
		return tallies, nil
	}
	places, index := pixels.Places.Subset(rows), make([]float32, len(rows))
	if m.Judge != nil {
		if index, _, err = m.Judge.Places(places); err != nil {
			return nil, err
		}
	}
	return tallies, m.Draws.Tile(places, func(place int, draws []float32) {
		for _, p := range parts[cells[place]] {
			if tallies[p.shape].add(draws, p.share); applicability.Outside(index[place]) {
				tallies[p.shape].outside += p.share
			}
		}
	})
}

// parts returns, for each cell of a tile, its share in each of the shapes that it meets.
func (m *Zonal) parts(t zoneTile, shapes []vector.Shape) [][]part {
	var limits []*vector.Outline
	if m.Within != nil {
		limits = append(limits, m.Within.Outline(m.Grid, t.window))
	}
	parts := make([][]part, raster.Cells(t.window))
	for k, s := range t.shapes {
		w := m.Grid.Cover(shapes[s].Bounds()).Intersect(t.window)
		corner := w.Min.Sub(t.window.Min)
		for i, share := range vector.Shares(w, append(limits, shapes[s].Outline(m.Grid, w))...) {
			if share > 0 {
				cell := (corner.Y+i/w.Dx())*t.window.Dx() + corner.X + i%w.Dx()
				parts[cell] = append(parts[cell], part{k, share})
			}
		}
	}
	return parts
}

func (t *tally) add(draws []float32, share float64) {
	t.shares += share
	if t.pixels++; t.sums == nil {
		t.sums = make([]float64, len(draws))
	}
	for i, v := range draws {
		t.sums[i] += share * float64(v)
	}
}

// plus returns t with an earlier tally, which may be nil, added to it.
func (t tally) plus(earlier *tally) *tally {
	if earlier == nil {
		return &t
	}
	t.pixels, t.unpredicted = t.pixels+earlier.pixels, t.unpredicted+earlier.unpredicted
	t.shares, t.outside = t.shares+earlier.shares, t.outside+earlier.outside
	if t.sums == nil {
		t.sums = earlier.sums
		return &t
	}
	for i, v := range earlier.sums {
		t.sums[i] += v
	}
	return &t
}

func (m *Zonal) summarize(t *tally) Zone {
	z := Zone{Pixels: t.pixels, Unpredicted: t.unpredicted, Hectares: t.shares * m.Grid.CellArea() / 1e4}
	if t.pixels == 0 {
		return z
	}
	if share := t.outside / t.shares; m.Judge != nil {
		z.Extrapolated = &share
	}
	for sums := range slices.Chunk(t.sums, m.Draws.Draws()) {
		slices.Sort(sums)
		total, n := 0.0, t.shares
		for _, v := range sums {
			total += v
		}
		lower, upper := m.Level.Tails()
		z.Means = append(z.Means, Estimate{total / float64(len(sums)) / n, quantile(sums, lower) / n, quantile(sums, upper) / n})
	}
	return z
}

// quantile puts the k-th of n sorted draws at k/(n+1), the chance that one more draw falls below it.
// Other conventions give an interval from 200 draws that covers 94%.
func quantile(sorted []float64, p float64) float64 {
	last := len(sorted) - 1
	position := min(max(p*float64(last+2)-1, 0), float64(last))
	i := int(position)
	return sorted[i] + (position-float64(i))*(sorted[min(i+1, last)]-sorted[i])
}
