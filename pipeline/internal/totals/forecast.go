package totals

import (
	"context"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/host/message"
)

// A Budget splits the variance of a variable's mean over the area by what would reduce it.
type Budget struct {
	Name, Units string
	Mean        float64
	Plots       float64 // from having only so many plots
	Gaps        float64 // from the ground that has no LiDAR
	Rest        float64 // from the plots' shared error, and from the area's being only so many plots large
	// Residual is the variance of one plot about its prediction, under the LiDAR.
	Residual float64
}

// Variance returns the variance that is expected after so many more plots, well spread under the LiDAR.
//
// Their mean residual measures the error that the plots have left in the area's mean, with a variance of Residual / n.
// The two precisions add. The values that the plots will have hardly matter to that.
func (b Budget) Variance(n float64) float64 {
	if n == 0 || b.Plots == 0 {
		return b.Plots + b.Gaps + b.Rest
	}
	return 1/(1/b.Plots+n/b.Residual) + b.Gaps + b.Rest
}

// Width returns that of the mean's interval after so many more plots, which may be infinitely many.
func (b Budget) Width(n float64, level Level) float64 {
	_, upper := level.Tails()
	return 2 * distuv.UnitNormal.Quantile(upper) * math.Sqrt(b.Variance(n))
}

// Percent returns half of Width as a percentage of the mean.
func (b Budget) Percent(n float64, level Level) float64 {
	return 50 * b.Width(n, level) / math.Abs(b.Mean)
}

// Needs returns the fewest more plots that bring Percent down to a target, or false if no number does.
func (b Budget) Needs(percent float64, level Level) (float64, bool) {
	now := b.Percent(0, level)
	if now <= percent {
		return 0, true
	}
	room := b.Variance(0)*(percent/now)*(percent/now) - b.Gaps - b.Rest
	if !(room > 0) {
		return 0, false
	}
	return math.Ceil(b.Residual * (1/room - 1/b.Plots)), true
}

// Budgets returns each quantity's, from a sample of an area of so many hectares, and some of the LiDAR's sites in it.
//
// At the sites the mean's error is all the plot model's, and about the same error passes to the ground between. What
// the whole area's variance has beyond that is due to the gaps.
func (s *Sample) Budgets(ctx context.Context, r Request, hectares float64, sites dataset.Places) ([]Budget, error) {
	plain := make([]Quantity, len(r.Quantities))
	for i, q := range r.Quantities {
		plain[i] = Quantity{Target: q.Target}
	}
	d := newDrawer(r.Model, plain, r.Seed)
	sums, err := s.draw(ctx, []*drawer{d}, min(firstSample/hectares, s.density), r.Workers)
	if err != nil {
		return nil, err
	}
	n := d.Draws()
	var flown tally
	var series []float64
	residuals := make([]float64, len(plain))
	if err := d.Tile(sites, func(_ int, draws []float32) {
		series = d.expand(series, draws)
		flown.add(series, 1)
		for i := range residuals {
			residuals[i] += stat.Variance(series[i*(n+1):][:n], nil)
		}
	}); err != nil {
		return nil, err
	}
	if flown.hectares == 0 || sums[0].whole.hectares == 0 {
		return nil, message.Inputf("none of the LiDAR lies on the mapped ground, so no plot can. " +
			"Check extent and mask under [map]")
	}
	gapShare, cellShare := s.shares()
	budgets := make([]Budget, len(plain))
	for i, q := range r.Quantities {
		b := Budget{Name: q.Name, Units: q.Units, Residual: residuals[i] / flown.hectares}
		ofArea, _ := sums[0].whole.means(i, n)
		_, sampling := pool(sums, i, n, stat.Mean(ofArea, nil))
		ofSites, _ := flown.means(i, n)
		total := stat.Variance(ofArea, nil) * max(1-sampling, 0)
		b.Mean, b.Rest = stat.Mean(ofArea, nil), min(cellShare*b.Residual, total)
		if b.Plots = total - b.Rest; gapShare > 1e-3 {
			b.Plots = min(max(stat.Variance(ofSites, nil)-b.Residual/flown.hectares, 0), b.Plots)
		}
		b.Gaps = total - b.Rest - b.Plots
		b.Rest += q.SharedError * q.SharedError * b.Mean * b.Mean
		budgets[i] = b
	}
	return budgets, nil
}

// shares returns the share of the area that has no LiDAR, and the sum of the squared shares of the LiDAR's cells. That is
// how much of one cell's own variance is left in the area's mean.
func (s *Sample) shares() (gaps, cells float64) {
	var all float64
	for _, tile := range slices.Sorted(maps.Keys(s.tiles)) {
		for _, l := range s.tiles[tile].lots {
			stands := l.hectares / min(s.density*l.hectares, 1)
			if all += stands; l.flown {
				cells += stands * l.hectares
			} else {
				gaps += stands
			}
		}
	}
	return gaps / all, cells / (all * all)
}
