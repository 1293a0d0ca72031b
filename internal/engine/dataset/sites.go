package dataset

import (
	"fmt"
	"sort"
	"sync"

	"sfmap/neighbor"
)

// Sites are the distinct places that have LiDAR.
type Sites struct {
	X, Y   []float64
	Blocks []int // block b, which is compact in space, is the sites from Blocks[b] to Blocks[b+1]

	once  sync.Once       `snapshot:"-"`
	index *neighbor.Index `snapshot:"-"`
}

// BlockOf returns the block that holds a site.
func (s *Sites) BlockOf(site int) int { return sort.SearchInts(s.Blocks, site+1) - 1 }

func (s *Sites) indexed() *neighbor.Index {
	s.once.Do(func() { s.index = neighbor.NewIndex(s.X, s.Y) })
	return s.index
}

// Nearest returns the m sites nearest to a place.
func (s *Sites) Nearest(x, y float64, m int) []int { return s.indexed().Nearest(x, y, m) }

// Locate returns the sites that a place's LiDAR follows from: the one whose footprint
// holds it, with own true, or else the m nearest. Sites nearer than buffer are passed over.
func (s *Sites) Locate(x, y float64, m int, footprint Footprint, buffer float64) (sites []int, own bool) {
	const corners = 4 // cells that can be equally near
	sites = s.indexed().NearestBeyond(x, y, max(m, corners), buffer)
	for i, site := range sites {
		if footprint.Holds(x-s.X[site], y-s.Y[site]) {
			return sites[i : i+1], true
		}
	}
	return sites[:min(m, len(sites))], false
}

// A SiteReader returns some values at each of some sites, as sites × values. It is safe for concurrent use.
type SiteReader func(sites []int) ([]float32, error)

// ByBlocks returns a reader of values that are kept by block, so many for each site. It remembers the blocks that it
// read last.
func (s *Sites) ByBlocks(width int, read func(block int) ([]float32, error)) SiteReader {
	const mostValues = 8 << 20
	var mutex sync.Mutex
	held, size := map[int]func() ([]float32, error){}, 0
	fetch := func(block int) ([]float32, error) {
		want := (s.Blocks[block+1] - s.Blocks[block]) * width
		mutex.Lock()
		load := held[block]
		if load == nil {
			if size += want; size > mostValues {
				held, size = map[int]func() ([]float32, error){}, want
			}
			load = sync.OnceValues(func() ([]float32, error) { return read(block) })
			held[block] = load
		}
		mutex.Unlock()
		values, err := load()
		if err == nil && len(values) != want {
			return nil, fmt.Errorf("block %d of the sites has %d values in place of %d", block, len(values), want)
		}
		return values, err
	}
	return func(sites []int) (rows []float32, err error) {
		rows = make([]float32, 0, len(sites)*width)
		var values []float32
		var first, end int
		for _, site := range sites {
			if site < first || site >= end {
				block := s.BlockOf(site)
				first, end = s.Blocks[block], s.Blocks[block+1]
				if values, err = fetch(block); err != nil {
					return nil, err
				}
			}
			rows = append(rows, values[(site-first)*width:][:width]...)
		}
		return rows, nil
	}
}

// At returns the site whose footprint holds a place, or −1.
func (s *Sites) At(x, y float64, footprint Footprint) int {
	if sites, own := s.Locate(x, y, 1, footprint, 0); own {
		return sites[0]
	}
	return -1
}

// Empty reports whether there are no sites.
func (s *Sites) Empty() bool { return len(s.X) == 0 }
