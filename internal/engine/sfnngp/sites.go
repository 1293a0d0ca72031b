package sfnngp

import (
	"math"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/nngp"
)

// Fields are stored draws of the factors. They must be safe for concurrent use.
type Fields interface {
	// Block returns one draw at one block's sites, as sites × q.
	Block(draw, block int) ([]float32, error)
}

// FieldsInMemory holds whole fields, as Chain.Field gives them.
type FieldsInMemory struct {
	Sites *dataset.Sites
	Draws [][]float32
}

// Block returns one draw at one block's sites.
func (f FieldsInMemory) Block(draw, block int) ([]float32, error) {
	q := len(f.Draws[draw]) / len(f.Sites.X)
	return f.Draws[draw][f.Sites.Blocks[block]*q : f.Sites.Blocks[block+1]*q], nil
}

func sitesOf(graph *nngp.Graph) *dataset.Sites {
	s := &dataset.Sites{X: graph.X, Y: graph.Y, Blocks: []int{0}}
	for _, block := range graph.Blocks {
		s.Blocks = append(s.Blocks, block.Hi)
	}
	return s
}

// countBlank counts the places of a table that have no value, and so are not among the sites.
func countBlank(s *dataset.Sites, t *dataset.Table) int {
	places := map[[2]float64]bool{}
	for r := range t.Rows() {
		if dataset.Blank(t.Row(r)) {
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
