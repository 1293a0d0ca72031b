package sfnngp

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"sfmap/internal/host/parallel"
)

// Regional is a second, long-range component u of the factors.
//
// Each factor's one exponential is fitted to neighbouring sites, and on real forests it dies out long before
// the data's own correlation does. u is learned from the factors' means over cells half as wide as the
// longest fitted range. Between cells their correlation is Σ Shares·exp(−Decays·d), and the rest of their
// variance is noise. At a new place u takes the weight that kriging leaves to the mean.
type Regional struct {
	Cell   float64   `json:"cell"`   // side, in metres
	Decays []float64 `json:"decays"` // per metre, each a third of the one before
	Shares []float64 `json:"shares"`

	X     []float64 `json:"x"` // the centre of each cell's sites
	Y     []float64 `json:"y"`
	Noise []float64 `json:"noise"` // the relative variance of each cell's noise, 1 on average
	Means []float32 `json:"means"` // cells × q: the first draw's, centred

	Draws []RegionalDraw `json:"draws"`
}

// A RegionalDraw relates the regional component to one draw's factors.
type RegionalDraw struct {
	Map   []float32 `json:"map"`   // (1+q) × q: this draw's cell means are [1 Means]·Map
	Cells []float32 `json:"cells"` // q × q: their covariance
	Sites []float32 `json:"sites"` // q × q: the covariance of the factors over the sites
	// Central is Sites for those in the middle of a covariate's pixel. A pixel describes its centre best,
	// so the trend leaves less there, and that is where maps on the covariate's grid are predicted.
	Central []float32 `json:"central"`
}

// minCells is the fewest cells from which a regional component is learned.
const minCells = 40

// FitRegional learns the regional component from the stored fields. It returns nil
// under the paper's preset, and where the cells show no correlation beyond the fitted ranges.
func FitRegional(fit *Fit, pool *parallel.Pool) (*Regional, error) {
	if fit.Stage1 == nil || !fit.Stage1.LongRange || len(fit.Rows1) == 0 {
		return nil, nil
	}
	r, cells := newCells(fit.Sites, longestRange(fit))
	q := fit.Stage1.Factors
	if len(r.X) < max(minCells, 4*q) {
		return nil, nil
	}
	cells.findCentral(fit)
	first, _, _, err := cells.average(fit, 0)
	if err != nil {
		return nil, err
	}
	design := mat.NewDense(len(r.X), 1+q, nil)
	design.Apply(func(int, int, float64) float64 { return 1 }, design)
	centred := design.Slice(0, len(r.X), 1, 1+q).(*mat.Dense)
	for k := range q {
		column := mat.Col(nil, k, first)
		floats.AddConst(-stat.Mean(column, cells.counts), column)
		centred.SetCol(k, column)
	}
	if !r.learn(signal(fit, centred), signalCovariance(fit, r.Cell)) {
		return nil, nil
	}
	var gram, projector mat.Dense
	gram.Mul(design.T(), design)
	if projector.Solve(&gram, design.T()) != nil {
		return nil, nil //nolint:nilerr // a factor's cell means do not vary
	}
	r.Means, r.Draws = narrowed(centred), make([]RegionalDraw, len(fit.Rows1))
	return r, pool.Try(len(r.Draws), func(draw, _ int) error {
		means, sites, central, err := cells.average(fit, draw)
		if err != nil {
			return err
		}
		var mapping mat.Dense
		var covariance mat.SymDense
		mapping.Mul(&projector, means)
		stat.CovarianceMatrix(&covariance, means, cells.counts)
		r.Draws[draw] = RegionalDraw{narrowed(&mapping), narrowed(&covariance), narrowed(sites), narrowed(central)}
		return nil
	})
}

func narrowed(m mat.Matrix) []float32 {
	rows, columns := m.Dims()
	values := make([]float32, rows*columns)
	for i := range values {
		values[i] = float32(m.At(i/columns, i%columns))
	}
	return values
}

// signal turns cell means of the first draw's factors into as many columns whose distances are those of Λw,
// so that each factor counts for as much as it does in the bands.
func signal(fit *Fit, means mat.Matrix) *mat.Dense {
	l := fit.Stage1
	loadings := mat.NewDense(l.Modelled, l.Factors, nil)
	loadings.Apply(func(j, k int, _ float64) float64 { return float64(fit.Rows1[0][l.Loading(j, k)]) }, loadings)
	var qr mat.QR
	var r, weighted mat.Dense
	qr.Factorize(loadings)
	qr.RTo(&r)
	weighted.Mul(means, r.Slice(0, l.Factors, 0, l.Factors).T())
	return &weighted
}

// signalCovariance returns the fitted covariance of Λw between the means of two cells, summed over the bands.
// It is the mean over some draws, as that of any one lies anywhere along the ridge of range and variance.
func signalCovariance(fit *Fit, cell float64) func(distance float64) float64 {
	l, draws := fit.Stage1, min(len(fit.Rows1), 50)
	var variances, decays []float64
	for i := range draws {
		row := fit.Rows1[i*len(fit.Rows1)/draws]
		for k, squares := range loadingSquares(l, row) {
			variances, decays = append(variances, squares/float64(draws)), append(decays, float64(row[l.Decay(k)]))
		}
	}
	return func(distance float64) (sum float64) {
		for i, variance := range variances {
			// That of two segments on a line, which is the most that cells have.
			averaged := math.Expm1(-decays[i]*cell) / (decays[i] * cell)
			sum += variance * averaged * averaged * math.Exp(-decays[i]*max(distance-cell, 0))
		}
		return sum
	}
}
