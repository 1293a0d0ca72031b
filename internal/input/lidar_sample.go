package input

import (
	"image"
	"math"
	"slices"

	"sfmap/internal/crs"
	"sfmap/internal/raster"
)

// A Sample asks that only some blocks of a large LiDAR raster be read: enough to check the inputs and to tell their
// size, but not to fit. Other forms of LiDAR are read whole.
type Sample struct {
	From  int // the number of sites from which a raster counts as large
	Sites int // about how many to read of such a one

	nearX, nearY []float64 // the blocks that hold these places, in the model's CRS, are read too
}

// runSample reads a sample of the blocks, or all where the sample shows that they are not many. It returns the share of
// the sites that it read.
func (s *scan) runSample(sample *Sample) (share float64, err error) {
	const leastBlocks = 64
	if err := s.planAll(true); err != nil {
		return 0, err
	}
	all := s.pieces
	cells := func(pieces []piece) (n float64) {
		for _, p := range pieces {
			n += float64(raster.Cells(p.window))
		}
		return n
	}
	if cells(all) < float64(sample.From) {
		return 1, s.run()
	}
	// The multiples of the golden section deal any first part of this order evenly over the file.
	order := make([]int, len(all))
	for i := range order {
		order[i] = i
	}
	phase := func(i int) float64 { _, fraction := math.Modf(float64(i) * math.Phi); return fraction }
	slices.SortFunc(order, func(a, b int) int { return int(math.Copysign(1, phase(a)-phase(b))) })

	s.pieces = nil
	sites := 0.0 // in all
	for n := leastBlocks; len(s.pieces) < len(all) && int(s.rows.Load()) < sample.Sites; n += n / 4 {
		if err := s.readMore(all, order[len(s.pieces):min(n, len(all))]); err != nil {
			return 0, err
		}
		if sites = float64(s.rows.Load()) * cells(all) / cells(s.pieces); 2*sites < float64(sample.From) {
			break
		}
	}
	if sites < float64(sample.From) {
		return 1, s.run()
	}
	holders, err := s.holding(sample.nearX, sample.nearY)
	if err != nil {
		return 0, err
	}
	err = s.readMore(all, slices.DeleteFunc(order[len(s.pieces):], func(i int) bool {
		return !slices.ContainsFunc(holders[all[i].tile], func(cell image.Point) bool { return cell.In(all[i].window) })
	}))
	return min(float64(s.rows.Load())/sites, 1), err
}

// readMore reads some of all the pieces, after those that the scan has.
func (s *scan) readMore(all []piece, which []int) error {
	s.next.Store(int64(len(s.pieces)))
	for _, i := range which {
		s.pieces = append(s.pieces, all[i])
	}
	return s.readPieces()
}

// holding returns for each tile the cells in which some places lie.
func (s *scan) holding(x, y []float64) ([][]image.Point, error) {
	cells := make([][]image.Point, len(s.tiles))
	for t, tile := range s.tiles {
		x, y := slices.Clone(x), slices.Clone(y)
		if err := crs.Convert(s.model, tile.grid.CRS, x, y); err != nil {
			return nil, err
		}
		for i := range x {
			column, row := tile.grid.Position(x[i], y[i])
			cells[t] = append(cells[t], image.Pt(int(math.Floor(column+1e-7)), int(math.Floor(row+1e-7))))
		}
	}
	return cells, nil
}
