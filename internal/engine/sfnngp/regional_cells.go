package sfnngp

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"sfmap/internal/engine/dataset"
)

// cells assign the sites to squares.
type cells struct {
	of      []int32 // each site's
	counts  []float64
	central []bool // whether each site is in the middle of a covariate's pixel
}

// loadingSquares returns the sum of each factor's squared loadings.
func loadingSquares(l *Layout, row []float32) []float64 {
	squares := make([]float64, l.Factors)
	for i, v := range row[l.Loading(0, 0):l.Loading(0, l.Factors)] {
		squares[i/l.Modelled] += float64(v * v)
	}
	return squares
}

// longestRange returns the median over draws of the longest 3/φ, among the factors that carry some of the signal.
func longestRange(fit *Fit) float64 {
	const someShare = 0.02
	l := fit.Stage1
	ranges := make([]float64, len(fit.Rows1))
	for d, row := range fit.Rows1 {
		squares := loadingSquares(l, row)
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
func newCells(sites *dataset.Sites, longest float64) (*Regional, *cells) {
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

// findCentral marks the sites in the middle of a covariate's pixel, if they and the others are both many.
func (c *cells) findCentral(fit *Fit) {
	const many = 500
	count := 0
	c.central = make([]bool, len(c.of))
	for i := range c.central {
		if c.central[i] = fit.Stage1.Pixels.Central(fit.Sites.X[i], fit.Sites.Y[i]); c.central[i] {
			count++
		}
	}
	if min(count, len(c.of)-count) < many {
		clear(c.central)
	}
}

// average returns one draw's cell means, and its covariance over all sites and over the central ones.
func (c *cells) average(fit *Fit, draw int) (means *mat.Dense, all, central *mat.SymDense, err error) {
	q, blocks := fit.Stage1.Factors, fit.Sites.Blocks
	sums, everywhere, middle := make([]float64, len(c.counts)*q), newScatter(q), newScatter(q)
	for b := range len(blocks) - 1 {
		values, err := readBlock(fit.Fields, draw, b, (blocks[b+1]-blocks[b])*q)
		if err != nil {
			return nil, nil, nil, err
		}
		for i, cell := range c.of[blocks[b]:blocks[b+1]] {
			w := values[i*q : (i+1)*q]
			for k, v := range w {
				sums[int(cell)*q+k] += float64(v)
			}
			if everywhere.add(w); c.central[blocks[b]+i] {
				middle.add(w)
			}
		}
	}
	for i := range sums {
		sums[i] /= c.counts[i/q]
	}
	if middle.n == 0 {
		middle = everywhere
	}
	return mat.NewDense(len(c.counts), q, sums), everywhere.covariance(), middle.covariance(), nil
}

// A scatter sums vectors, and the upper triangle of their products.
type scatter struct {
	n             float64
	sums, squares []float64
}

func newScatter(q int) *scatter {
	return &scatter{sums: make([]float64, q), squares: make([]float64, q*q)}
}

func (s *scatter) add(w []float32) {
	s.n++
	for k, v := range w {
		s.sums[k] += float64(v)
		row := s.squares[k*len(w)+k : (k+1)*len(w)]
		for l, u := range w[k:] {
			row[l] += float64(u * v)
		}
	}
}

func (s *scatter) covariance() *mat.SymDense {
	var c mat.SymDense
	c.ScaleSym(1/s.n, mat.NewSymDense(len(s.sums), s.squares))
	c.SymRankOne(&c, -1/(s.n*s.n), mat.NewVecDense(len(s.sums), s.sums))
	return &c
}
