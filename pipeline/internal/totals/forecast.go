package totals

import (
	"context"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/host/parallel"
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

// A ground holds the sums over the sampled places that have LiDAR, or over those that have none.
type ground struct {
	drawnSample
	residual, noise []float64 // by quantity: the sums of a place's variance, times its hectares and times their square
}

// Budgets returns each quantity's. It draws the area twice, with two seeds. The draws share the errors of the model that
// was learned from the plots, and no others. So what differs between them where there is no LiDAR is due to the gaps.
func (s *Sample) Budgets(ctx context.Context, r Request, hectares float64) ([]Budget, error) {
	plain := make([]Quantity, len(r.Quantities))
	for i, q := range r.Quantities {
		plain[i] = Quantity{Target: q.Target}
	}
	var sums [2][2]ground // by seed, and then without and with LiDAR
	var n int
	density := min(firstSample/hectares, s.density)
	for seed := range sums {
		d := newDrawer(r.Model, plain, r.Seed+uint64(seed))
		n = d.Draws()
		tiles := slices.Sorted(maps.Keys(s.tiles))
		parts := make([][2]ground, len(tiles))
		if err := parallel.Each(ctx, r.Workers, len(tiles), func(_ context.Context, i, _ int) error {
			return s.tiles[tiles[i]].drawGrounds(&parts[i], d, density)
		}); err != nil {
			return nil, err
		}
		for k := range sums[seed] {
			sum := &sums[seed][k]
			sum.residual, sum.noise = make([]float64, len(plain)), make([]float64, len(plain))
			sum.whole.sums, sum.contrast.sums = make([]float64, len(plain)*(n+1)), make([]float64, len(plain)*(n+1))
			for _, part := range parts {
				if own := &part[k]; own.places > 0 {
					sum.whole.join(&own.whole)
					sum.contrast.join(&own.contrast)
					floats.Add(sum.residual, own.residual)
					floats.Add(sum.noise, own.noise)
				}
			}
		}
	}
	budgets := make([]Budget, len(plain))
	for i, q := range r.Quantities {
		budgets[i] = newBudget(q, &sums, i, n)
	}
	return budgets, nil
}

func newBudget(q Quantity, sums *[2][2]ground, i, n int) Budget {
	const between, flown = 0, 1
	hectares := sums[0][between].whole.hectares + sums[0][flown].whole.hectares
	// variance returns that of a + sign·b over the draws, less what sampling the places adds to it.
	variance := func(a, b *ground, sign float64) float64 {
		of := func(x, y *tally) float64 {
			return stat.Variance(floats.AddScaledTo(make([]float64, n), x.sums[i*(n+1):][:n], sign, y.sums[i*(n+1):][:n]), nil)
		}
		return max(of(&a.whole, &b.whole)-of(&a.contrast, &b.contrast), 0) / (hectares * hectares)
	}
	b, total := Budget{Name: q.Name, Units: q.Units}, 0.0
	for seed := range sums {
		own := &sums[seed]
		total += variance(&own[between], &own[flown], 1) / 2
		b.Mean += (own[between].whole.sums[i*(n+1)+n] + own[flown].whole.sums[i*(n+1)+n]) / hectares / 2
	}
	under := &sums[0][flown]
	if under.whole.hectares == 0 { // the sample met no LiDAR
		under = &sums[0][between]
	}
	b.Residual = under.residual[i] / under.whole.hectares
	b.Gaps = min(variance(&sums[0][between], &sums[1][between], -1)/2, total)
	b.Rest = min(sums[0][flown].noise[i]/(hectares*hectares), total-b.Gaps)
	b.Plots = total - b.Gaps - b.Rest
	b.Rest += q.SharedError * q.SharedError * b.Mean * b.Mean
	return b
}

// drawGrounds is draw, with the places that have no LiDAR summed apart from those that have.
func (t *sampledTile) drawGrounds(sums *[2]ground, d *drawer, density float64) error {
	rows := slices.DeleteFunc(dataset.Rows(0, len(t.lots)), func(i int) bool { return t.lots[i].number >= t.lots[i].chance(density) })
	if len(rows) == 0 {
		return nil
	}
	var series []float64
	return d.Tile(t.places.Subset(rows), func(place int, draws []float32) {
		l, sum := t.lots[rows[place]], &sums[0]
		if l.flown {
			sum = &sums[1]
		}
		if sum.places++; sum.residual == nil {
			sum.residual, sum.noise = make([]float64, d.series), make([]float64, d.series)
		}
		series = d.expand(series, draws)
		sum.add(series, l, density)
		for i := range d.series {
			variance := stat.Variance(series[i*(d.Draws()+1):][:d.Draws()], nil) * l.hectares / l.chance(density)
			sum.residual[i], sum.noise[i] = sum.residual[i]+variance, sum.noise[i]+variance*l.hectares
		}
	})
}
