package regions

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
)

// A Model predicts from the regions' own models. Where several have weight, its quantile function is the weighted mean
// of theirs: Q(p) = Σ wᵣ Qᵣ(p). Unlike a mixture that is no wider than its parts. It implements predict.Model.
type Model struct {
	Layout *Layout
	// Open returns a region's model. It is called whenever one is needed, so it should keep them in a Cache.
	Open func(region int) (predict.Model, error)
}

// Each implements predict.Model.
func (m *Model) Each(places dataset.Places, targets []predict.Target, opt predict.Options,
	visit func(place, target int, d predict.Distribution),
) error {
	fades := map[int][]faded{} // by place, and then by target
	for _, share := range m.Layout.Shares(places.X, places.Y) {
		model, err := m.Open(share.Region)
		if err != nil {
			return err
		}
		err = model.Each(places.Subset(share.Places), targets, opt, func(i, target int, d predict.Distribution) {
			place, weight := share.Places[i], share.Weights[i]
			if weight == 1 {
				visit(place, target, d)
				return
			}
			if fades[place] == nil {
				fades[place] = make([]faded, len(targets))
			}
			fades[place][target].add(d, weight)
		})
		if err != nil {
			return err
		}
	}
	for place := range places.X {
		for target := range fades[place] {
			if f := &fades[place][target]; f.weight > 0 {
				visit(place, target, f)
			}
		}
	}
	return nil
}

// A quantile function is held at evenly spaced normal scores, and is linear in the score between them.
const (
	knots    = 29
	knotStep = 0.25
	lastKnot = knotStep * (knots - 1) / 2
)

var (
	knotLevels, knotWeights = quadrature(knots)
	fineLevels, fineWeights = quadrature(4*(knots-1) + 1) // for the CRPS, whose integrand has a kink
)

// quadrature returns the levels and weights of so many evenly spaced normal scores between the outer knots.
func quadrature(n int) (levels, weights []float64) {
	for _, z := range floats.Span(make([]float64, n), -lastKnot, lastKnot) {
		levels, weights = append(levels, distuv.UnitNormal.CDF(z)), append(weights, distuv.UnitNormal.Prob(z))
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return levels, weights
}

// faded holds weighted sums of distributions' quantiles and means. It implements predict.Distribution.
type faded struct {
	quantiles    [knots]float64
	mean, weight float64
}

func (f *faded) add(d predict.Distribution, weight float64) {
	var own [knots]float64
	d.Quantiles(own[:], knotLevels)
	floats.AddScaled(f.quantiles[:], weight, own[:])
	mean, _ := d.Moments()
	f.mean += weight * mean
	f.weight += weight
}

func (f *faded) quantile(level float64) float64 {
	position := min(max(distuv.UnitNormal.Quantile(level)+lastKnot, 0)/knotStep, knots-1)
	k := min(int(position), knots-2)
	return (f.quantiles[k] + (position-float64(k))*(f.quantiles[k+1]-f.quantiles[k])) / f.weight
}

// Quantiles implements predict.Distribution.
func (f *faded) Quantiles(dst, levels []float64) {
	for i, level := range levels {
		dst[i] = f.quantile(level)
	}
}

// Moments implements predict.Distribution.
func (f *faded) Moments() (mean, sd float64) {
	mean = f.mean / f.weight
	var variance float64
	for k, w := range knotWeights {
		deviation := f.quantiles[k]/f.weight - mean
		variance += w * deviation * deviation
	}
	return mean, math.Sqrt(variance)
}

// CRPS implements predict.Distribution, as twice the mean pinball loss over the levels.
func (f *faded) CRPS(observed float64) (crps float64) {
	for i, level := range fineLevels {
		miss := observed - f.quantile(level)
		crps += fineWeights[i] * ((2*level-1)*miss + math.Abs(miss))
	}
	return crps
}
