package applicability

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/kernel"
)

// Records are what one step of a model learned from. A record's inputs are its LiDAR, if any, and then its covariates.
type Records struct {
	Covariates []string
	Inputs     []float32 // records × inputs, all finite
	Importance []float64 // by input, on any scale
	Folds      []int     // by record: those in which it was cross-validated, from 0
}

// A Space measures how unlike some Records other inputs are.
type Space struct {
	Covariates []string  `json:"covariates"`
	Centre     []float32 `json:"centre"` // by input
	// Axes, as inputs × axes, standardise the inputs, weigh them, and turn them to their principal axes.
	// The turn changes no distance, and speeds the search.
	Axes      []float32 `json:"axes"`
	Points    []float32 `json:"points"` // records × axes
	Threshold float64   `json:"threshold"`
}

// leastThreshold is a share of the mean distance between two records. With one or two inputs, or with whole numbers,
// cross-validation meets distances near zero, and a place would count as unlike records that it barely differs from.
const leastThreshold = 0.1

// mostRecords bounds the records of a space with so many inputs, and with them the time that a search can take.
func mostRecords(inputs int) int { return min(max(30000/inputs, 1000), 10000) }

// NewSpace returns the space of some records, or nil if they have no input that varies.
func NewSpace(r Records) *Space {
	inputs := len(r.Importance)
	if inputs == 0 || len(r.Folds) < 2 {
		return nil
	}
	rows := make([]int, min(len(r.Folds), mostRecords(inputs)))
	for i := range rows {
		rows[i] = i * len(r.Folds) / len(rows)
	}
	r.Inputs, r.Folds = dataset.Pick(r.Inputs, inputs, rows), dataset.Pick(r.Folds, 1, rows)
	s := &Space{Covariates: r.Covariates, Points: make([]float32, len(r.Inputs))}
	if !s.findAxes(r) {
		return nil
	}
	for i := range rows {
		s.project(s.Points[i*inputs:][:inputs], r.Inputs[i*inputs:][:inputs])
	}
	s.Threshold = max(upperWhisker(s.heldOutDistances(r.Folds)), leastThreshold*s.meanDistance())
	return s
}

// findAxes sets the centre and the axes, and reports whether any input varies.
func (s *Space) findAxes(r Records) bool {
	n, inputs := len(r.Folds), len(r.Importance)
	weighted, scales := mat.NewDense(n, inputs, nil), make([]float64, inputs)
	column, total := make([]float64, n), floats.Sum(r.Importance)
	for j := range scales {
		for i := range column {
			column[i] = float64(r.Inputs[i*inputs+j])
		}
		mean, sd := stat.MeanStdDev(column, nil)
		if s.Centre = append(s.Centre, float32(mean)); slices.Min(column) == slices.Max(column) {
			continue
		}
		if scales[j] = 1 / sd; total > 0 {
			scales[j] *= r.Importance[j] / total
		}
		floats.Scale(scales[j], column)
		weighted.SetCol(j, column)
	}
	var covariance mat.SymDense
	var eigen mat.EigenSym
	var vectors mat.Dense
	stat.CovarianceMatrix(&covariance, weighted, nil)
	if floats.Max(scales) == 0 || !eigen.Factorize(&covariance, true) {
		return false
	}
	eigen.VectorsTo(&vectors)
	for j, scale := range scales {
		for k := range inputs {
			s.Axes = append(s.Axes, float32(scale*vectors.At(j, inputs-1-k)))
		}
	}
	return true
}

// project sets point to the place of some inputs in the space.
func (s *Space) project(point, inputs []float32) {
	clear(point)
	for j, v := range inputs {
		kernel.AddScaled(point, v-s.Centre[j], s.Axes[j*len(point):][:len(point)])
	}
}

// heldOutDistances returns each record's distance to the nearest in another fold, if there is one, in rising order.
func (s *Space) heldOutDistances(folds []int) (distances []float64) {
	inputs := len(s.Centre)
	search := newTree(s.Points, inputs, folds).newSearch()
	for i, fold := range folds {
		if d := search.distance(s.Points[i*inputs:][:inputs], fold); !math.IsInf(d, 0) {
			distances = append(distances, d)
		}
	}
	slices.Sort(distances)
	return distances
}

// upperWhisker returns the largest of some sorted values that is at most 1.5 interquartile ranges above the upper
// quartile, or zero if there are none.
func upperWhisker(sorted []float64) float64 {
	n := len(sorted)
	if n == 0 {
		return 0
	}
	lower, upper := sorted[n/4], sorted[3*n/4]
	for sorted[n-1] > upper+1.5*(upper-lower) {
		n--
	}
	return sorted[n-1]
}

// meanDistance returns about the mean distance between two records. It is never zero.
func (s *Space) meanDistance() float64 {
	const partners = 16
	inputs := len(s.Centre)
	n, sum := len(s.Points)/inputs, 0.0
	for i := range n {
		for k := range partners {
			other, square := (i+1+k*(n-1)/partners)%n, float32(0)
			for axis, v := range s.Points[i*inputs:][:inputs] {
				difference := v - s.Points[other*inputs+axis]
				square += difference * difference
			}
			sum += math.Sqrt(float64(square))
		}
	}
	return sum / float64(n*partners)
}
