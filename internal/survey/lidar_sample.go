package survey

import (
	"cmp"
	"image"
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/formats/crs"
	"sfmap/raster"
)

// A Sample asks that only some blocks of a large LiDAR raster be read: enough to check the inputs and to tell their
// size, but not to fit. Other forms of LiDAR are read whole.
type Sample struct {
	From  int // the number of sites from which a raster counts as large
	Sites int // about how many to read of such a one

	// The blocks that hold these places, in the model's CRS, are read too. They are known only after a first reading,
	// which the second takes up.
	nearX, nearY []float64
	first        *sampledBlocks
}

// sampledBlocks are all the blocks of the LiDAR that may hold values, of which some have been read.
type sampledBlocks struct {
	all, read        []piece
	unread           []int   // among all
	rows, undeclared int64   // of those read
	sites            float64 // in all, as those tell
}

// runSample reads a sample of the blocks, or all where the sample shows that they are not many. It returns the share of
// the sites that it read.
func (s *scan) runSample(sample *Sample, regionSites int) (share float64, err error) {
	if sample.first == nil {
		if sample.first, err = s.sampleBlocks(sample); err != nil {
			return 0, err
		}
	}
	first := sample.first
	if first.sites < float64(sample.From) {
		return 1, s.run(regionSites)
	}
	s.pieces = slices.Clone(first.read)
	s.rows.Store(first.rows)
	s.undeclared.Store(first.undeclared)
	holders, err := s.holding(sample.nearX, sample.nearY)
	if err != nil {
		return 0, err
	}
	err = s.readMore(first.all, slices.DeleteFunc(slices.Clone(first.unread), func(i int) bool {
		block := first.all[i]
		return !slices.ContainsFunc(holders[block.tile], func(cell image.Point) bool { return cell.In(block.window) })
	}))
	return min(float64(s.rows.Load())/first.sites, 1), err
}

// sampleBlocks reads blocks from all over the LiDAR, until it has the sample's sites or sees that the whole is not large.
func (s *scan) sampleBlocks(sample *Sample) (*sampledBlocks, error) {
	const leastBlocks = 64
	if err := s.planAll(true); err != nil {
		return nil, err
	}
	b := &sampledBlocks{all: s.pieces}
	if cellsIn(b.all) < float64(sample.From) {
		return b, nil
	}
	// The multiples of the golden section deal any first part of this order evenly over the file.
	phase := func(i int) float64 { return math.Mod(float64(i)*math.Phi, 1) }
	order := dataset.Rows(0, len(b.all))
	slices.SortFunc(order, func(i, j int) int { return cmp.Compare(phase(i), phase(j)) })

	s.pieces = nil
	for n := leastBlocks; len(s.pieces) < len(b.all) && int(s.rows.Load()) < sample.Sites; n += n / 4 {
		if err := s.readMore(b.all, order[len(s.pieces):min(n, len(order))]); err != nil {
			return nil, err
		}
		if b.sites = float64(s.rows.Load()) * cellsIn(b.all) / cellsIn(s.pieces); 2*b.sites < float64(sample.From) {
			break
		}
	}
	b.read, b.unread, b.rows, b.undeclared = s.pieces, order[len(s.pieces):], s.rows.Load(), s.undeclared.Load()
	return b, nil
}

func cellsIn(pieces []piece) (n float64) {
	for _, p := range pieces {
		n += float64(raster.Cells(p.window))
	}
	return n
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
		if err := crs.Convert(s.model, crs.CRS(tile.grid.CRS), x, y); err != nil {
			return nil, err
		}
		for i := range x {
			column, row := tile.grid.Position(x[i], y[i])
			cells[t] = append(cells[t], image.Pt(int(math.Floor(column+1e-7)), int(math.Floor(row+1e-7))))
		}
	}
	return cells, nil
}
