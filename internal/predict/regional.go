package predict

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"sfmap/internal/parallel"
	"sfmap/internal/sampler"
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
}

// minCells is the fewest cells from which a regional component is learned.
const minCells = 40

// FitRegional learns the regional component from the stored fields. It returns nil
// under the paper's preset, and where the cells show no correlation beyond the fitted ranges.
func FitRegional(fit *Fit, pool *parallel.Pool) (*Regional, error) {
	if fit.Stage1 == nil || !fit.Stage1.LongRange || len(fit.Rows1) == 0 {
		return nil, nil
	}
	longest := longestRange(fit)
	r, cells := newCells(fit.Sites, longest)
	q := fit.Stage1.Factors
	if len(r.X) < max(minCells, 4*q) {
		return nil, nil
	}
	first, _, err := cells.average(fit, 0)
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
	if !r.learn(signal(fit, centred), longest) {
		return nil, nil
	}
	var gram, projector mat.Dense
	gram.Mul(design.T(), design)
	if projector.Solve(&gram, design.T()) != nil {
		return nil, nil // a factor's cell means do not vary
	}
	r.Means, r.Draws = narrowed(centred), make([]RegionalDraw, len(fit.Rows1))
	return r, pool.Try(len(r.Draws), func(draw, _ int) error {
		means, sites, err := cells.average(fit, draw)
		if err != nil {
			return err
		}
		var mapping mat.Dense
		var covariance mat.SymDense
		mapping.Mul(&projector, means)
		stat.CovarianceMatrix(&covariance, means, cells.counts)
		r.Draws[draw] = RegionalDraw{narrowed(&mapping), narrowed(&covariance), narrowed(sites)}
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

// cells assign the sites to squares.
type cells struct {
	of     []int32 // each site's
	counts []float64
}

// longestRange returns the median over draws of the longest 3/φ, among the factors that carry some of the signal.
func longestRange(fit *Fit) float64 {
	const someShare = 0.02
	l := fit.Stage1
	ranges, squares := make([]float64, len(fit.Rows1)), make([]float64, l.Factors)
	for d, row := range fit.Rows1 {
		clear(squares)
		for i, v := range row[l.Loading(0, 0):l.Loading(0, l.Factors)] {
			squares[i/l.Modelled] += float64(v * v)
		}
		for k, own := range squares {
			if own >= someShare*floats.Sum(squares) {
				ranges[d] = max(ranges[d], 3/float64(row[l.Decay(k)]))
			}
		}
	}
	slices.Sort(ranges)
	return ranges[len(ranges)/2]
}

// newCells lays squares over the sites, half as wide as the longest range, or wider until they hold a few sites each.
func newCells(sites *sampler.Sites, longest float64) (*Regional, *cells) {
	const leastSites, sample = 4, 32
	x, y := sites.X, sites.Y
	r, c := &Regional{Cell: longest / 2}, &cells{of: make([]int32, len(x))}
	x0, y0 := slices.Min(x), slices.Min(y)
	var members [][]int32
	for ; ; r.Cell *= 1.5 {
		index := map[[2]int]int32{}
		members = nil
		for i := range x {
			key := [2]int{int((x[i] - x0) / r.Cell), int((y[i] - y0) / r.Cell)}
			cell, ok := index[key]
			if !ok {
				cell = int32(len(members))
				index[key], members = cell, append(members, nil)
			}
			c.of[i], members[cell] = cell, append(members[cell], int32(i))
		}
		if len(members) <= max(1, len(x)/leastSites) {
			break
		}
	}
	for _, sites := range members {
		var sumX, sumY float64
		for _, i := range sites {
			sumX, sumY = sumX+x[i], sumY+y[i]
		}
		n := float64(len(sites))
		r.X, r.Y, c.counts = append(r.X, sumX/n), append(r.Y, sumY/n), append(c.counts, n)

		// The variance of the short-range part's mean is the mean of its correlations.
		slices.SortFunc(sites, func(i, j int32) int { return cmp.Or(cmp.Compare(x[i], x[j]), cmp.Compare(y[i], y[j])) })
		taken, sum := min(sample, len(sites)), 0.0
		for a := range taken {
			for b := range a {
				i, j := sites[a*len(sites)/taken], sites[b*len(sites)/taken]
				sum += math.Exp(-3 / longest * math.Hypot(x[i]-x[j], y[i]-y[j]))
			}
		}
		r.Noise = append(r.Noise, (1+(n-1)*sum/float64(max(taken*(taken-1)/2, 1)))/n)
	}
	floats.Scale(1/stat.Mean(r.Noise, c.counts), r.Noise)
	return r, c
}

// average returns one draw's cell means, and its covariance over the sites.
func (c *cells) average(fit *Fit, draw int) (means *mat.Dense, covariance *mat.SymDense, err error) {
	q, blocks := fit.Stage1.Factors, fit.Sites.Blocks
	sums, total, squares := make([]float64, len(c.counts)*q), make([]float64, q), make([]float64, q*q)
	for b := range len(blocks) - 1 {
		values, err := readBlock(fit.Fields, draw, b, (blocks[b+1]-blocks[b])*q)
		if err != nil {
			return nil, nil, err
		}
		for i, cell := range c.of[blocks[b]:blocks[b+1]] {
			w := values[i*q : (i+1)*q]
			for k, v := range w {
				sums[int(cell)*q+k] += float64(v)
				row := squares[k*q+k : (k+1)*q]
				for l, u := range w[k:] {
					row[l] += float64(u * v)
				}
			}
		}
	}
	n := float64(len(c.of))
	for i := range sums {
		total[i%q] += sums[i] / n
		sums[i] /= c.counts[i/q]
	}
	floats.Scale(1/n, squares)
	covariance = mat.NewSymDense(q, squares)
	covariance.SymRankOne(covariance, -1, mat.NewVecDense(q, total))
	return mat.NewDense(len(c.counts), q, sums), covariance, nil
}
