package maps

import (
	"cmp"
	"context"
	"image"
	"maps"
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/geometry"
	"sfmap/internal/input"
	"sfmap/internal/parallel"
	"sfmap/internal/progress"
	"sfmap/internal/raster"
)

// tileSide is the side in pixels of the pieces in which a map is drawn.
const tileSide = 96

// Draws are predictive draws that are joint across all calls of Tile, which may run side by side.
type Draws interface {
	Draws() int
	// Tile visits places with their draws, as targets × draws.
	Tile(places dataset.Places, visit func(place int, draws []float32)) error
}

// A Map is what is averaged.
type Zonal struct {
	Grid    raster.Grid // in metres
	Draws   Draws
	Workers int
	// Pixels returns a window's unmasked pixels. No two calls at a time have the same worker.
	Pixels func(worker int, w raster.Window) (*input.Pixels, error)
}

// An Estimate is a predictive mean with its 95% interval.
type Estimate struct{ Mean, Lower, Upper float64 }

// A Zone is the result for one shape. A pixel belongs to each shape that holds its centre.
type Zone struct {
	Pixels      int // unmasked, and predicted
	Unpredicted int // unmasked, but without a covariate
	Hectares    float64
	Clipped     bool       // the shape reaches past the grid
	Means       []Estimate // for each target; nil without pixels
}

// A tally sums a shape's pixels, draw by draw.
type tally struct {
	pixels, unpredicted int
	sums                []float64
}

type zoneTile struct {
	window raster.Window
	shapes []int
}

// Means returns a Zone for each shape, which is in the grid's CRS. It holds a few tiles at a time, and
// sums for only those shapes that are begun and not ended.
func (m *Zonal) Means(ctx context.Context, shapes []geometry.Shape, rep progress.Reporter) ([]Zone, error) {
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

// clips reports whether a shape could hold the centre of a pixel beyond the grid.
func (m *Zonal) clips(shape geometry.Shape) bool {
	width, height := m.Grid.CellSize()
	reach := m.Grid.Bounds().Grow(width/2, height/2)
	return reach.Union(shape.Bounds()) != reach
}

// tiles returns, row by row, the tiles that some shape may reach, and how many each shape has.
func (m *Zonal) tiles(shapes []geometry.Shape) (tiles []zoneTile, counts []int) {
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
	for _, key := range slices.SortedFunc(maps.Keys(reached), func(a, b image.Point) int { return cmp.Or(a.Y-b.Y, a.X-b.X) }) {
		window := raster.Window{Min: key.Mul(tileSide), Max: key.Add(image.Pt(1, 1)).Mul(tileSide)}
		tiles = append(tiles, zoneTile{window.Intersect(m.Grid.All()), reached[key]})
	}
	return tiles, counts
}

// sum returns a tally for each of the tile's shapes.
func (m *Zonal) sum(t zoneTile, shapes []geometry.Shape, worker int) ([]tally, error) {
	pixels, err := m.Pixels(worker, t.window)
	if err != nil || len(pixels.Cells) == 0 {
		return make([]tally, len(t.shapes)), err
	}
	owners, tallies := m.owners(t, shapes), make([]tally, len(t.shapes))
	var (
		places = dataset.Places{CovariateNames: pixels.Places.CovariateNames}
		width  = len(places.CovariateNames)
		cells  []int
	)
	for i, cell := range pixels.Cells {
		covariates := pixels.Places.Covariates[i*width : (i+1)*width]
		if slices.ContainsFunc(covariates, func(v float32) bool { return math.IsNaN(float64(v)) }) {
			for _, k := range owners[cell] {
				tallies[k].unpredicted++
			}
		} else if len(owners[cell]) > 0 {
			places.X, places.Y = append(places.X, pixels.Places.X[i]), append(places.Y, pixels.Places.Y[i])
			places.Covariates, cells = append(places.Covariates, covariates...), append(cells, cell)
		}
	}
	if len(cells) == 0 {
		return tallies, nil
	}
	return tallies, m.Draws.Tile(places, func(place int, draws []float32) {
		for _, k := range owners[cells[place]] {
			tallies[k].add(draws)
		}
	})
}

// owners returns, for each cell of a tile, the places among its shapes of those that hold the cell.
func (m *Zonal) owners(t zoneTile, shapes []geometry.Shape) [][]int32 {
	owners := make([][]int32, raster.Cells(t.window))
	for k, s := range t.shapes {
		w := m.Grid.Cover(shapes[s].Bounds()).Intersect(t.window)
		corner := w.Min.Sub(t.window.Min)
		for i, inside := range m.Grid.Fill(shapes[s], w) {
			if inside {
				cell := (corner.Y+i/w.Dx())*t.window.Dx() + corner.X + i%w.Dx()
				owners[cell] = append(owners[cell], int32(k))
			}
		}
	}
	return owners
}

func (t *tally) add(draws []float32) {
	if t.pixels++; t.sums == nil {
		t.sums = make([]float64, len(draws))
	}
	for i, v := range draws {
		t.sums[i] += float64(v)
	}
}

// plus returns t with an earlier tally, which may be nil, added to it.
func (t tally) plus(earlier *tally) *tally {
	if earlier == nil {
		return &t
	}
	t.pixels, t.unpredicted = t.pixels+earlier.pixels, t.unpredicted+earlier.unpredicted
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
	z := Zone{Pixels: t.pixels, Unpredicted: t.unpredicted, Hectares: float64(t.pixels) * m.Grid.CellArea() / 1e4}
	if t.pixels == 0 {
		return z
	}
	for sums := range slices.Chunk(t.sums, m.Draws.Draws()) {
		slices.Sort(sums)
		total, n := 0.0, float64(t.pixels)
		for _, v := range sums {
			total += v
		}
		z.Means = append(z.Means, Estimate{total / float64(len(sums)) / n, quantile(sums, 0.025) / n, quantile(sums, 0.975) / n})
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
