package plotmodel

import (
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"sfmap/internal/engine/kernel"
)

// mostComponents is the number of the profiles' principal components that the Gaussian process sees.
const mostComponents = 32

// Components are the leading principal axes of the profiles.
type Components struct {
	Bands   int       `json:"bands"`
	Weights []float32 `json:"weights"` // bands × components
	Spacing float64   `json:"spacing"` // between adjoining sites, in metres, or zero; see nearby
}

func (c *Components) count() int { return len(c.Weights) / max(c.Bands, 1) }

// newComponents finds the principal axes of profiles with so many bands.
func newComponents(profiles []float32, bands int) *Components {
	n := len(profiles) / bands
	rows := mat.NewDense(n, bands, nil)
	rows.Apply(func(i, j int, _ float64) float64 { return float64(profiles[i*bands+j]) }, rows)
	var covariance mat.SymDense
	var eigen mat.EigenSym
	var vectors mat.Dense
	stat.CovarianceMatrix(&covariance, rows, nil)
	if !eigen.Factorize(&covariance, true) {
		panic("plotmodel: the eigenvalues of a finite symmetric matrix were not found")
	}
	eigen.VectorsTo(&vectors)
	c := &Components{Bands: bands}
	for j := range bands {
		for k := range min(bands, mostComponents) {
			c.Weights = append(c.Weights, float32(vectors.At(j, bands-1-k)))
		}
	}
	return c
}

// project returns the first k components of profiles, as rows × k.
func (c *Components) project(profiles []float32, k int) []float32 {
	rows, count := len(profiles)/max(c.Bands, 1), c.count()
	scores := make([]float32, rows*k)
	for row := range rows {
		for j, v := range profiles[row*c.Bands:][:c.Bands] {
			kernel.AddScaled(scores[row*k:], v, c.Weights[j*count:][:k])
		}
	}
	return scores
}

// forestComponents returns the number of components that the forest sees beside the bands themselves. They let it split
// across the bands' axes. One band is its own component.
func (c *Components) forestComponents() int {
	const most = 5
	return min(max(c.Bands-1, 0), most)
}

// forestFeatures returns the number of the forest's features that come from the LiDAR.
func (c *Components) forestFeatures() int { return c.Bands + c.forestComponents() + c.nearbyCount() }
