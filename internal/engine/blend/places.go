package blend

import (
	"fmt"
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/forest"
	"sfmap/internal/host/parallel"
)

// inBatches visits the rows 0 to n−1 in runs of the length that a forest reads best.
func inBatches(pool *parallel.Pool, n int, visit func(from, to, worker int)) {
	pool.Do((n+forest.Batch-1)/forest.Batch, func(batch, worker int) {
		visit(batch*forest.Batch, min((batch+1)*forest.Batch, n), worker)
	})
}

// columnsOf returns the place of each wanted name among those that there are, or −1.
func columnsOf(wanted, have []string) []int {
	columns := make([]int, len(wanted))
	for i, name := range wanted {
		columns[i] = slices.Index(have, name)
	}
	return columns
}

// requireColumns is columnsOf for names that must all be there.
func requireColumns(wanted, have []string) ([]int, error) {
	columns := columnsOf(wanted, have)
	if i := slices.Index(columns, -1); i >= 0 {
		return nil, fmt.Errorf("the places lack the covariate %q", wanted[i])
	}
	return columns, nil
}

// lacks reports whether a place has no value in any of some columns of its covariates.
func lacks(p *dataset.Places, place int, columns []int) bool {
	row := p.CovariateRow(place)
	return slices.ContainsFunc(columns, func(column int) bool { return row[column]*0 != 0 })
}

// A compass measures places along evenly spread directions. A forest that had only x and y would draw boxes.
type compass struct {
	X          float64 `json:"x"` // the origin, which keeps the coordinates within float32
	Y          float64 `json:"y"`
	Directions int     `json:"directions"`
}

// appender returns a function that appends a place's coordinates along the directions.
func (c compass) appender() func(dst []float32, x, y float64) []float32 {
	sin, cos := make([]float64, c.Directions), make([]float64, c.Directions)
	for k := range sin {
		// No direction follows the grid's axes, since flight strips often do.
		sin[k], cos[k] = math.Sincos(math.Pi * (float64(k) + 0.5) / float64(c.Directions))
	}
	return func(dst []float32, x, y float64) []float32 {
		for k := range sin {
			dst = append(dst, float32((x-c.X)*cos[k]+(y-c.Y)*sin[k]))
		}
		return dst
	}
}

// tryBatches is inBatches for work that can fail.
func tryBatches(pool *parallel.Pool, n int, work func(rows []int) error) error {
	return pool.Try((n+forest.Batch-1)/forest.Batch, func(batch, _ int) error {
		return work(dataset.Rows(batch*forest.Batch, min((batch+1)*forest.Batch, n)))
	})
}
