package areas

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"sfmap/internal/engine/holdout"
	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/random"
)

// A SiteError is the error of a held-out site's mean, with its place and fold.
type SiteError struct {
	X, Y, Error float64
	Fold        int
	// Slope is that of the site's quantile function, and Bend the standard deviation that a straight line leaves of it.
	// If two sites' normal scores have the correlation ρ, their errors have about the covariance Slope²·ρ + Bend²·ρ².
	Slope, Bend float64
	// Score is the error's normal score. It may be zero at all sites, and the errors then decide alone.
	Score float64
}

// LearnCopula fits a sum of exponentials to the correlation of normal scores at which draws would covary as the held-out
// errors do. It is the errors that an area adds up, and the large ones go together more than their scores would show.
//
// The lengths start at longest and fall by thirds. Only pairs that were held out together count, since a site's error says
// nothing of the error at a place that was predicted from that site.
func LearnCopula(errors []SiteError, longest float64) random.Spectrum {
	const scales = 5
	distances, covariances, pairs := covariogram(errors, longest)
	s := random.Spectrum{Decays: make([]float64, scales), Shares: make([]float64, scales)}
	for k := range scales {
		s.Decays[k] = math.Pow(3, float64(k)) / longest
	}
	if len(pairs) == 0 {
		return s
	}
	// Pairs are far from independent, so a class of distance counts as the root of its number of them.
	design, wanted := mat.NewDense(len(pairs), scales, nil), make([]float64, len(pairs))
	for b, count := range pairs {
		weight := math.Pow(count, 0.25)
		for k, decay := range s.Decays {
			design.Set(b, k, weight*math.Exp(-decay*distances[b]))
		}
		wanted[b] = weight * covariances[b]
	}
	s.Shares = nonNegativeLeastSquares(design, wanted)
	// A scale shorter than the sites' spacing can get any share. The shares are then held to a sum of one, by a heavy row.
	if floats.Sum(s.Shares) > 1 {
		const heavy = 1e3
		var held mat.Dense
		held.Stack(design, mat.NewDense(1, scales, slices.Repeat([]float64{heavy}, scales)))
		s.Shares = nonNegativeLeastSquares(&held, append(wanted, heavy))
		floats.Scale(1/max(floats.Sum(s.Shares), 1), s.Shares)
	}
	return s
}

// nonNegativeLeastSquares fits y by a few columns with coefficients that are not negative. It tries every subset.
func nonNegativeLeastSquares(design *mat.Dense, y []float64) []float64 {
	_, p := design.Dims()
	var gram mat.SymDense
	var fitted mat.VecDense
	gram.SymOuterK(1, design.T())
	best, least := make([]float64, p), floats.Norm(y, 2)
	for subset := 1; subset < 1<<p; subset++ {
		coefficients, _ := kernel.LeastSquares(design, &gram, y, func(column int) bool { return subset>>column&1 == 0 })
		fitted.MulVec(design, mat.NewVecDense(p, coefficients))
		if miss := floats.Distance(y, fitted.RawVector().Data, 2); miss < least && floats.Min(coefficients) >= 0 {
			best, least = coefficients, miss
		}
	}
	return best
}

// covariogram returns the mean distance, that correlation and the number of the pairs in each class of
// distance that has some. Each class is half an octave wide, and the last ends at twice longest.
func covariogram(errors []SiteError, longest float64) (distances, covariances, pairs []float64) {
	const classes = 24
	var byFold [holdout.SquareFolds][]SiteError
	for _, e := range errors {
		byFold[e.Fold] = append(byFold[e.Fold], e)
	}
	var squares, products, scores, slopes, bends, counts [classes]float64
	unit := 1 / (4 * longest * longest)
	for _, fold := range byFold {
		for i, a := range fold {
			for _, b := range fold[:i] {
				if square := ((a.X-b.X)*(a.X-b.X) + (a.Y-b.Y)*(a.Y-b.Y)) * unit; square < 1 {
					_, exponent := math.Frexp(square)
					class := min(-exponent, classes-1)
					squares[class] += square
					products[class] += a.Error * b.Error
					slopes[class] += a.Slope * b.Slope
					bends[class] += a.Bend * b.Bend
					scores[class] += a.Score * b.Score
					counts[class]++
				}
			}
		}
	}
	var shape []float64
	var along, size float64
	for class, count := range counts {
		if a, b, c := slopes[class], bends[class], products[class]; a > 0 {
			distances = append(distances, math.Sqrt(squares[class]/count/unit))
			covariances, pairs = append(covariances, 2*c/(a+math.Sqrt(a*a+4*b*max(c, 0)))), append(pairs, count)
			own, weight := scores[class]/count, math.Sqrt(count)
			along, size = along+weight*own*covariances[len(shape)], size+weight*own*own
			shape = append(shape, own)
		}
	}
	// A few large errors sway each class. The scores are steadier, so they say how the correlation falls with distance, and
	// the errors only how large it is.
	if size > 0 {
		floats.ScaleTo(covariances, max(along, 0)/size, shape)
	}
	return distances, covariances, pairs
}
