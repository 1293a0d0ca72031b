package blend

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"sfmap/internal/engine/waves"
)

// A located is a held-out error's normal score, with its place and fold.
type located struct {
	x, y, score float64
	fold        int
}

// learnCopula fits a sum of exponentials to the covariance of held-out normal scores. Their lengths start at
// longest and fall by thirds. Only pairs that were held out together count, since a site's error says nothing of
// the error at a place that was predicted from that site.
func learnCopula(errors []located, longest float64) waves.Spectrum {
	const scales = 5
	distances, covariances, pairs := covariogram(errors, longest)
	s := waves.Spectrum{Shares: make([]float64, scales)}
	columns := make([][]float64, scales)
	// Pairs are far from independent, so a class of distance counts for much less than its number of them.
	weights := make([]float64, len(pairs))
	for b, count := range pairs {
		weights[b] = math.Pow(count, 0.25)
	}
	for k := range scales {
		s.Decays = append(s.Decays, math.Pow(3, float64(k))/longest)
		for b, distance := range distances {
			columns[k] = append(columns[k], weights[b]*math.Exp(-s.Decays[k]*distance))
		}
	}
	// Least squares by coordinate descent, with shares that are not negative and add up to at most one.
	residuals := floats.MulTo(make([]float64, len(pairs)), weights, covariances)
	for range 300 {
		for k, column := range columns {
			if norm := floats.Dot(column, column); norm > 0 {
				room := 1 - floats.Sum(s.Shares)
				step := min(max(floats.Dot(column, residuals)/norm, -s.Shares[k]), room)
				s.Shares[k] += step
				floats.AddScaled(residuals, -step, column)
			}
		}
	}
	return s
}

// covariogram returns the mean distance, the mean product of scores and the number of the pairs in each class of
// distance that has some. Each class is half an octave wide, and the last ends at twice longest.
func covariogram(errors []located, longest float64) (distances, covariances, pairs []float64) {
	const classes = 24
	var byFold [siteFolds][]located
	var variance float64
	for _, e := range errors {
		byFold[e.fold], variance = append(byFold[e.fold], e), variance+e.score*e.score/float64(len(errors))
	}
	var squares, products, counts [classes]float64
	unit := 1 / (4 * longest * longest)
	for _, fold := range byFold {
		for i, a := range fold {
			for _, b := range fold[:i] {
				if square := ((a.x-b.x)*(a.x-b.x) + (a.y-b.y)*(a.y-b.y)) * unit; square < 1 {
					_, exponent := math.Frexp(square)
					class := min(-exponent, classes-1)
					squares[class] += square
					products[class] += a.score * b.score
					counts[class]++
				}
			}
		}
	}
	for class, count := range counts {
		if count > 0 && variance > 0 {
			distances = append(distances, math.Sqrt(squares[class]/count/unit))
			covariances, pairs = append(covariances, products[class]/count/variance), append(pairs, count)
		}
	}
	return distances, covariances, pairs
}
