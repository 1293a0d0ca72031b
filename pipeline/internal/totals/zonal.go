package totals

import (
	"cmp"
	"context"
	"image"
	"maps"
	"math"
	"slices"

	"sfmap/internal/engine/applicability"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/host/message"
	"sfmap/internal/host/parallel"
	"sfmap/internal/survey"
	"sfmap/raster"
	"sfmap/vector"
)

// mostClasses is the most zones that a raster may have.
const mostClasses = 50_000

// A Zonal averages joint draws over zones, at every place that they hold.
type Zonal struct {
	Request
	Area *survey.Area
	// Judge, unless nil, says where the draws extrapolate.
	Judge *applicability.Judge
	// KeepDraws makes the zones keep their draws, for Versus and WriteDraws.
	KeepDraws bool
	Progress  message.Reporter
}

// A Zone is the result for one shape or class.
type Zone struct {
	Hectares float64 // that are unmasked and have all covariates
	Unmapped float64 // hectares that lack a covariate
	Clipped  bool    // the shape reaches past the area's edge
	// Series has each quantity's mean, followed by its share of the ground beyond each threshold. It is nil for no ground.
	Series []Estimate
	// Differences has each quantity's mean less that of another zone, if that was asked for.
	Differences []Estimate
	// Extrapolated is the share of Hectares that lies outside the area of applicability, or nil if that is not known.
	Extrapolated *float64
	Draws        int // of each series
}

// tileSide returns the side in pixels of the windows in which the ground is drawn.
func (z *Zonal) tileSide() int { return int(max(1, min(96, 256*z.Area.Finest()))) }

// Shapes returns a Zone for each shape, which is in the grid's CRS. It holds sums for only those shapes that are begun
// and not ended.
func (z *Zonal) Shapes(ctx context.Context, shapes []vector.Shape) ([]Zone, error) {
	windows, reaching := z.tilesOf(shapes)
	zones, open, remaining := make([]Zone, len(shapes)), map[int]*tally{}, make([]int, len(shapes))
	for _, s := range slices.Concat(reaching...) {
		remaining[s]++
	}
	split := func(tile int, g *survey.Ground) (map[int][]survey.Piece, error) {
		pieces := map[int][]survey.Piece{}
		for _, s := range reaching[tile] {
			pieces[s] = g.PiecesIn(shapes[s])
		}
		return pieces, nil
	}
	d := newDrawer(z.Model, z.Quantities, z.Seed)
	return zones, z.each(ctx, d, windows, "", split, func(s int, t *tally) error {
		if open[s] == nil {
			open[s] = &tally{}
		}
		open[s].join(t)
		if remaining[s]--; remaining[s] == 0 {
			zones[s] = z.summarize(d, open[s])
			zones[s].Clipped = z.clips(shapes[s])
			delete(open, s)
		}
		return nil
	})
}

// Classes returns the codes that a raster has within the area, rising, and a Zone for each.
func (z *Zonal) Classes(ctx context.Context, path string) (codes []int, zones []Zone, err error) {
	split := func(_ int, g *survey.Ground) (map[int][]survey.Piece, error) {
		pieces := map[int][]survey.Piece{}
		for _, piece := range g.Pieces() {
			if code := g.Classes[piece.Rectangle]; code == math.Trunc(code) && math.Abs(code) < 1<<53 {
				pieces[int(code)] = append(pieces[int(code)], piece)
			} else if !math.IsNaN(code) {
				return nil, message.Inputf("%s: holds %g, which is no class. Give a raster of whole numbers, or polygons",
					path, code)
			}
		}
		return pieces, nil
	}
	d, tallies := newDrawer(z.Model, z.Quantities, z.Seed), map[int]*tally{}
	windows := raster.Tiles(z.Area.Grid.All(), z.tileSide(), z.tileSide())
	err = z.each(ctx, d, windows, path, split, func(code int, t *tally) error {
		if tallies[code] == nil {
			tallies[code] = &tally{}
		}
		if tallies[code].join(t); len(tallies) > mostClasses {
			return message.Inputf("%s: has more than %d classes. Merge some, or give the zones as polygons", path, mostClasses)
		}
		return nil
	})
	codes = slices.Sorted(maps.Keys(tallies))
	for _, code := range codes {
		zones = append(zones, z.summarize(d, tallies[code]))
	}
	return codes, zones, err
}

// clips reports whether a shape reaches past the area by more than the rounding of its coordinates could explain.
func (z *Zonal) clips(shape vector.Shape) bool {
	width, height := z.Area.Grid.CellSize()
	reach := z.Area.Edge().Grow(width/100, height/100)
	return reach.Union(shape.Bounds()) != reach
}

// tilesOf returns, row by row, the windows that some shape may reach, and for each those shapes.
func (z *Zonal) tilesOf(shapes []vector.Shape) (windows []raster.Window, reaching [][]int) {
	grid, side, reached := z.Area.Grid, z.tileSide(), map[image.Point][]int{}
	for s, shape := range shapes {
		for _, polygon := range shape {
			w := grid.Cover(polygon.Bounds)
			for row := w.Min.Y / side; !w.Empty() && row*side < w.Max.Y; row++ {
				for column := w.Min.X / side; column*side < w.Max.X; column++ {
					key := image.Pt(column, row)
					if list := reached[key]; len(list) == 0 || list[len(list)-1] != s {
						reached[key] = append(list, s)
					}
				}
			}
		}
	}
	byRow := func(a, b image.Point) int { return cmp.Or(a.Y-b.Y, a.X-b.X) }
	for _, key := range slices.SortedFunc(maps.Keys(reached), byRow) {
		window := raster.Window{Min: key.Mul(side), Max: key.Add(image.Pt(1, 1)).Mul(side)}
		windows, reaching = append(windows, window.Intersect(grid.All())), append(reaching, reached[key])
	}
	return windows, reaching
}

// each has split deal each window's ground to zones, and hands their tallies to collect. It does so in the windows'
// order, which keeps the rounding the same at any number of workers. classes names a raster to cut by, or is empty.
func (z *Zonal) each(ctx context.Context, d *drawer, windows []raster.Window, classes string,
	split func(tile int, g *survey.Ground) (map[int][]survey.Piece, error), collect func(zone int, t *tally) error,
) error {
	task := z.Progress.Start("drawing maps", len(windows))
	defer task.Done()
	cutter := z.Area.NewCutter(z.Workers, classes)
	defer cutter.Close()
	for batch := range slices.Chunk(dataset.Rows(0, len(windows)), 8*z.Workers) {
		parts := make([]map[int]*tally, len(batch))
		err := parallel.Each(ctx, z.Workers, len(batch), func(_ context.Context, i, worker int) error {
			defer task.Add(1)
			g, err := cutter.Cut(worker, windows[batch[i]])
			if err != nil {
				return err
			}
			pieces, err := split(batch[i], g)
			if err == nil {
				parts[i], err = z.sum(d, g, pieces)
			}
			return err
		})
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		for _, part := range parts {
			for zone, t := range part {
				if err := collect(zone, t); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// sum returns a tally for each zone's pieces of a window's ground.
func (z *Zonal) sum(d *drawer, g *survey.Ground, pieces map[int][]survey.Piece) (map[int]*tally, error) {
	type share struct {
		*tally
		hectares float64
	}
	tallies, shares := map[int]*tally{}, make([][]share, len(g.Places.X))
	for zone, own := range pieces {
		t := &tally{}
		tallies[zone] = t
		for _, piece := range own {
			if piece.Place == survey.Unmapped {
				t.unmapped += piece.Hectares
			} else if list := shares[piece.Place]; len(list) > 0 && list[len(list)-1].tally == t {
				list[len(list)-1].hectares += piece.Hectares
			} else {
				shares[piece.Place] = append(list, share{t, piece.Hectares})
			}
		}
	}
	rows := slices.DeleteFunc(dataset.Rows(0, len(shares)), func(place int) bool { return shares[place] == nil })
	if len(rows) == 0 {
		return tallies, nil
	}
	places, index := g.Places.Subset(rows), make([]float32, len(rows))
	if z.Judge != nil {
		var err error
		if index, _, err = z.Judge.Places(places); err != nil {
			return nil, err
		}
	}
	var series []float64
	return tallies, d.Tile(places, func(place int, draws []float32) {
		series = d.expand(series, draws)
		for _, s := range shares[rows[place]] {
			if s.add(series, s.hectares); applicability.Outside(index[place]) {
				s.extrapolated += s.hectares
			}
		}
	})
}

func (z *Zonal) summarize(d *drawer, t *tally) Zone {
	zone := Zone{Hectares: t.hectares, Unmapped: t.unmapped, Draws: d.Draws()}
	if t.hectares == 0 {
		return zone
	}
	if z.Judge != nil {
		zone.Extrapolated = new(t.extrapolated / t.hectares)
	}
	for series := range d.series {
		draws, mean := t.means(series, d.Draws())
		e := d.estimate(series, draws, mean, z.Level)
		if !z.KeepDraws {
			e.draws = nil
		}
		zone.Series = append(zone.Series, e)
	}
	return zone
}

// Versus gives each zone the differences of its means from those of one of them, which must have ground. They are taken
// draw by draw, so the errors that the two have in common cancel.
func (z *Zonal) Versus(zones []Zone, reference int) {
	theirs := zones[reference].means(z.Quantities)
	for i, zone := range zones {
		for k, own := range zone.means(z.Quantities) {
			draws := make([]float64, len(own.draws))
			for d := range draws {
				draws[d] = own.draws[d] - theirs[k].draws[d]
			}
			zones[i].Differences = append(zones[i].Differences, newEstimate(draws, own.Mean-theirs[k].Mean, z.Level))
		}
	}
}

// means returns the series of the quantities' means, without those of their thresholds.
func (zone Zone) means(quantities []Quantity) (means []Estimate) {
	for series, i := 0, 0; series < len(zone.Series); series, i = series+1+len(quantities[i].Thresholds), i+1 {
		means = append(means, zone.Series[series])
	}
	return means
}
