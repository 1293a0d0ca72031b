package survey

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/random"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
	"sfmap/raster"
	"sfmap/vector"
)

// A NewPlot is a place that was drawn for a plot, in the model's CRS.
type NewPlot struct {
	X, Y   float64
	Weight float64 // the LiDAR's sites that it stands for, which is one over its chance of being drawn
}

// DrawPlots draws a probability sample of n of the LiDAR's sites, from north to south. It keeps to the map's mask and extent,
// and to a shape unless that is nil. It also returns about how many sites it drew from.
//
// There are two phases: a simple random sample of some thousand sites, and from those one that is spread in the LiDAR and
// in space. A site with a plot has no chance, and others have more the less they are like any plot.
func (s *Study) DrawPlots(cfg *config.Config, n int, within *vector.Shape, seed uint64) (plots []NewPlot, sites int, err error) {
	const stream, leastCandidates, candidatesPerPlot = 0x9107, 4000, 8
	rng, chance := random.New(seed, stream), 1.0
	if s.Census != nil {
		if s, chance, err = s.evenly(cfg, s.groundForPlots(within), seed); err != nil {
			return nil, 0, err
		}
	}
	rows, stands, err := s.candidates(cfg, within, max(leastCandidates, candidatesPerPlot*n), rng)
	if err != nil {
		return nil, 0, err
	}
	stands /= chance
	if len(rows) < n {
		return nil, 0, message.Inputf("%s: only %s of the LiDAR without a plot within the map's extent, its mask and --within, "+
			"which is too few for %s. Ask for fewer, or check those and their CRS", cfg.File,
			message.Count(len(rows), "site"), message.Count(n, "plot"))
	}
	chosen, measured := s.LiDAR.Subset(rows), s.plotRecords()
	points, width := spreadSpace(chosen, s.LiDAR.Subset(measured))
	chances := random.Chances(unlikeness(points[:len(rows)*width], points[len(rows)*width:], width), n)
	for _, i := range rng.Spread(points[:len(rows)*width], chances) {
		plots = append(plots, NewPlot{chosen.X[i], chosen.Y[i], stands / chances[i]})
	}
	slices.SortFunc(plots, func(a, b NewPlot) int { return cmp.Or(cmp.Compare(b.Y, a.Y), cmp.Compare(a.X, b.X)) })
	return plots, int(math.Round(stands * float64(len(rows)))), nil
}

// groundForPlots returns a box that holds the ground on which new plots may lie.
func (s *Study) groundForPlots(within *vector.Shape) crs.Box {
	switch {
	case within != nil:
		return within.Bounds()
	case s.Area != nil:
		return s.Area.edge
	default:
		return s.Frame.Extent
	}
}

// plotRecords returns the LiDAR's records that hold a plot.
func (s *Study) plotRecords() []int {
	if s.Plots == nil {
		return nil
	}
	rows := sfnngp.RecordsUnder(s.LiDAR, s.Footprint, s.Plots.X, s.Plots.Y)
	return slices.DeleteFunc(rows, func(row int) bool { return row < 0 })
}

// candidates returns a simple random sample of the LiDAR's records on which a new plot may lie, and how many each stands for.
func (s *Study) candidates(cfg *config.Config, within *vector.Shape, most int, rng random.Stream,
) (rows []int, stands float64, err error) {
	const plotWidth = 15 // metres; a new plot any nearer to an old one would share its trees
	unmapped := *cfg
	unmapped.Covariates = config.Covariates{} // the LiDAR's records have theirs
	area, err := NewArea(&unmapped, s.Frame, nil)
	if err != nil {
		return nil, 0, err
	}
	r, err := area.Open()
	if err != nil {
		return nil, 0, err
	}
	defer r.Close()
	t, old, taken, tried := s.LiDAR, &dataset.Table{}, map[[2]float64]bool{}, 0
	if s.Plots != nil {
		old = s.Plots
	}
	for _, row := range s.plotRecords() {
		taken[[2]float64{t.X[row], t.Y[row]}] = true
	}
	index := newSquares(old.X, old.Y, plotWidth)
	for _, row := range rng.Perm(t.Rows()) {
		if len(rows) == most {
			break
		}
		tried++
		x, y := t.X[row], t.Y[row]
		free := !dataset.Blank(t.Row(row)) && !taken[[2]float64{x, y}] && (within == nil || holds(*within, x, y))
		index.around(x, y, func(plot int) { free = free && math.Hypot(old.X[plot]-x, old.Y[plot]-y) >= plotWidth })
		if !free {
			continue
		}
		inside, err := r.Holds(x, y)
		if err != nil {
			return nil, 0, err
		}
		if inside {
			rows, taken[[2]float64{x, y}] = append(rows, row), true
		}
	}
	return rows, float64(t.Rows()) / float64(max(tried, 1)), nil
}

// Holds reports whether a place lies in the area.
func (r *AreaReader) Holds(x, y float64) (bool, error) {
	switch a := r.area; {
	case !a.edge.Meets(crs.Box{x, y, x, y}):
		return false, nil
	case a.mask == nil:
		return true, nil
	case r.mask == nil:
		return holds(a.mask.shape, x, y), nil
	}
	column, row := r.area.Grid.Position(x, y)
	codes, err := r.mask.at([]float64{column}, []float64{row})
	return err == nil && r.area.mask.admits(codes[0]), err
}

func holds(shape vector.Shape, x, y float64) bool {
	around := raster.Grid{Width: 1, Height: 1, Transform: [6]float64{x - 0.5, 1, 0, y + 0.5, 0, -1}}
	return shape.Fill(around, around.All())[0]
}

// spreadSpace returns the points among which a sample is spread: the candidates', and then the others'. They are the coordinates
// and the bands' leading components, centred. Over the candidates the bands have twice the variance of the coordinates.
func spreadSpace(candidates, others *dataset.Table) (points []float32, width int) {
	const bandsShare = 2.0 / 3
	components := principalComponents(&observations.Set{Table: *candidates}, "")
	columns := [][]float64{slices.Concat(candidates.X, others.X), slices.Concat(candidates.Y, others.Y)}
	for _, c := range components {
		var scores []float64
		for row := range slices.Chunk(slices.Concat(candidates.Values, others.Values), len(candidates.Names)) {
			var score float32
			for j, v := range row {
				if !observations.Missing(v) {
					score += c.Weights[j] * (v - c.Means[j])
				}
			}
			scores = append(scores, float64(score))
		}
		columns = append(columns, scores)
	}
	for k, group := range [][][]float64{columns[:2], columns[2:]} {
		var total float64
		for _, column := range group {
			mean, variance := stat.PopMeanVariance(column[:candidates.Rows()], nil)
			floats.AddConst(-mean, column)
			total += variance
		}
		for _, column := range group {
			floats.Scale(math.Sqrt([]float64{1 - bandsShare, bandsShare}[k]/max(total, 1e-12)), column)
		}
	}
	for i := range columns[0] {
		for _, column := range columns {
			points = append(points, float32(column[i]))
		}
	}
	return points, len(columns)
}

// unlikeness returns each point's distance from the nearest of some others, over the median of those. It is kept between
// a half and two, since very unequal chances make an estimate from the weights noisy.
func unlikeness(points, others []float32, width int) (sizes []float64) {
	if len(others) == 0 {
		return slices.Repeat([]float64{1}, len(points)/width)
	}
	for point := range slices.Chunk(points, width) {
		least := float32(math.Inf(1))
		for other := range slices.Chunk(others, width) {
			var square float32
			for j, v := range other {
				square += (v - point[j]) * (v - point[j])
			}
			least = min(least, square)
		}
		sizes = append(sizes, math.Sqrt(float64(least)))
	}
	median := max(slices.Sorted(slices.Values(sizes))[len(sizes)/2], 1e-12)
	for i := range sizes {
		sizes[i] = min(max(sizes[i]/median, 0.5), 2)
	}
	return sizes
}
