package sampler

import (
	"math"
	"sort"
	"sync"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/nngp"
)

// Sites are the distinct places at which a field is drawn, in the field's order.
type Sites struct {
	X, Y   []float64
	Blocks []int // block b, which is compact in space, is the sites from Blocks[b] to Blocks[b+1]

	once  sync.Once  `snapshot:"-"`
	index *siteIndex `snapshot:"-"`
}

// Fields are stored draws of the factors. They must be safe for concurrent use.
type Fields interface {
	// Block returns one draw at one block's sites, as sites × q.
	Block(draw, block int) ([]float32, error)
}

// FieldsInMemory holds whole fields, as Chain.Field gives them.
type FieldsInMemory struct {
	Sites *Sites
	Draws [][]float32
}

// Block returns one draw at one block's sites.
func (f FieldsInMemory) Block(draw, block int) ([]float32, error) {
	q := len(f.Draws[draw]) / len(f.Sites.X)
	return f.Draws[draw][f.Sites.Blocks[block]*q : f.Sites.Blocks[block+1]*q], nil
}

func sitesOf(graph *nngp.Graph) *Sites {
	s := &Sites{X: graph.X, Y: graph.Y, Blocks: []int{0}}
	for _, block := range graph.Blocks {
		s.Blocks = append(s.Blocks, block.Hi)
	}
	return s
}

// countBlank counts the places of a table that have no value, and so are not among the sites.
func (s *Sites) countBlank(t *dataset.Table) int {
	places := map[[2]float64]bool{}
	for r := range t.Rows() {
		if blank(t.Row(r)) {
			if _, own := s.Locate(t.X[r], t.Y[r], 1, dataset.Footprint{}, 0); !own {
				places[toMillimetre(t.X[r], t.Y[r])] = true
			}
		}
	}
	return len(places)
}

func toMillimetre(x, y float64) [2]float64 {
	return [2]float64{math.Round(x * 1000), math.Round(y * 1000)}
}

// BlockOf returns the block that holds a site.
func (s *Sites) BlockOf(site int) int { return sort.SearchInts(s.Blocks, site+1) - 1 }

func (s *Sites) indexed() *siteIndex {
	s.once.Do(func() { s.index = newSiteIndex(s) })
	return s.index
}

// Nearest returns the m sites nearest to a place.
func (s *Sites) Nearest(x, y float64, m int) []int { return s.indexed().nearestBeyond(x, y, m, 0) }

// Locate returns the sites that a place's factors follow from: the one whose footprint
// holds it, with own true, or else the m nearest. Sites nearer than buffer are passed over.
func (s *Sites) Locate(x, y float64, m int, footprint dataset.Footprint, buffer float64) (sites []int, own bool) {
	const corners = 4 // cells that can be equally near
	sites = s.indexed().nearestBeyond(x, y, max(m, corners), buffer)
	for i, site := range sites {
		if footprint.Holds(x-s.X[site], y-s.Y[site]) {
			return sites[i : i+1], true
		}
	}
	return sites[:min(m, len(sites))], false
}
