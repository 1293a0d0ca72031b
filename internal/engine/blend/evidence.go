package blend

import (
	"cmp"
	"math"
	"slices"

	"sfmap/internal/engine/holdout"
	"sfmap/internal/engine/predict"
)

// Evidence is what the held-out data showed of one variable or band.
//
// The blend's scores are not taken from the data that chose its weights: each fold is scored with the weights and
// the calibration that the other folds give.
type Evidence struct {
	Name   string         `json:"name"`
	Target predict.Target `json:"-"`

	// UnderLiDAR scores the plot model on the plots with LiDAR, each predicted from the others. A band has none.
	UnderLiDAR *Comparison `json:"under_lidar,omitempty"`
	// PlotVariance and SiteVariance are the means of the plot model's predictive variance, over those plots and over the
	// LiDAR's sites. Either is zero if it is not known.
	PlotVariance float64 `json:"plot_variance,omitempty"`
	SiteVariance float64 `json:"site_variance,omitempty"`
	// Between scores the site model on blocks of sites that were held out, and ByDistance splits that by the distance
	// from the remaining LiDAR. A variable is not measured at sites, so its observed value there is a draw from
	// the plot model, which makes the scores those of the whole job, as far as its intervals hold.
	Between    *Comparison  `json:"between,omitempty"`
	ByDistance []Comparison `json:"by_distance,omitempty"`

	// FromLiDAR ranks what the plot model's forest used, and FromCovariates what the site model's did.
	FromLiDAR      []Importance `json:"from_lidar,omitempty"`
	FromCovariates []Importance `json:"from_covariates,omitempty"`

	// Plots has a row for each prediction behind UnderLiDAR; PlotPredictions unpacks them.
	Plots []float32 `json:"-"`
}

// A Comparison sets the scores of the two parts beside those of their blend.
type Comparison struct {
	// From, To and Distance are the least, the greatest and the median distance from the LiDAR, in metres.
	From     float64 `json:"from"`
	To       float64 `json:"to"`
	Distance float64 `json:"distance"`
	// Weight is the mean weight of the Gaussian process, which in the site model is the SF-NNGP.
	Weight  float64        `json:"weight"`
	Process holdout.Scores `json:"process"`
	Forest  holdout.Scores `json:"forest"`
	Blend   holdout.Scores `json:"blend"`
}

// A PlotPrediction is the prediction of a plot that was held out, by its row among the plots.
type PlotPrediction struct {
	Row int
	holdout.Prediction
}

const plotWidth = 7

// PlotPredictions returns the blend's held-out predictions of the plots with LiDAR.
func (e *Evidence) PlotPredictions() (plots []PlotPrediction) {
	for row := range slices.Chunk(e.Plots, plotWidth) {
		v := func(i int) float64 { return float64(row[i]) }
		p := holdout.Prediction{Observed: v(1), Mean: v(2), Median: v(3), Lower: v(4), Upper: v(5), CRPS: v(6)}
		plots = append(plots, PlotPrediction{int(row[0]), p})
	}
	return plots
}

// FlownRMSPE returns the root mean squared error under the LiDAR, or NaN if it is not known.
//
// Errors are largest in the rare, heavy stands, of which a sample of plots mostly has too few and now and then too many.
// So this is the variance that is predicted at all sites, times the ratio of the plots' squared error to the variance
// that was predicted for them. Few plots say little of that ratio, so it is drawn toward one.
func (e *Evidence) FlownRMSPE() float64 {
	switch {
	case e.UnderLiDAR == nil:
		return math.NaN()
	case e.PlotVariance > 0 && e.SiteVariance > 0:
		held := e.UnderLiDAR.Blend
		return math.Sqrt(e.SiteVariance * math.Pow(held.RMSPE*held.RMSPE/e.PlotVariance,
			float64(held.N)/float64(held.N+FewPlots)))
	default:
		return e.UnderLiDAR.Blend.RMSPE
	}
}

// RMSPEAt returns the blend's root mean squared error at a distance from the LiDAR, by interpolation between the
// classes of ByDistance. Beyond the classes it is that of the nearer end, and without any it is NaN.
func (e *Evidence) RMSPEAt(distance float64) float64 {
	classes := pooled(e.ByDistance)
	i, _ := slices.BinarySearchFunc(classes, distance, func(c Comparison, d float64) int { return cmp.Compare(c.Distance, d) })
	switch {
	case len(classes) == 0:
		return math.NaN()
	case i == 0 || i == len(classes):
		return classes[max(i-1, 0)].Blend.RMSPE
	default:
		a, b := classes[i-1], classes[i]
		return a.Blend.RMSPE + (b.Blend.RMSPE-a.Blend.RMSPE)*(distance-a.Distance)/(b.Distance-a.Distance)
	}
}

// Scored is a held-out value with the scores of both parts and of their blend.
type Scored struct {
	*HeldOut
	weight, variance       float64
	process, forest, Blend holdout.Prediction
}

// Score blends the two predictions by some weights, and scores all three.
func (t *HeldOut) Score(r Weights, s Support) Scored {
	blend := Distribution{Floor: s.Floor()}
	r.Apply(&blend, &t.Pair)
	of := func(c Curve) holdout.Prediction { return holdout.Of(&Distribution{c, s.Floor()}, float64(t.Observed)) }
	_, sd := blend.Moments()
	return Scored{t, r.Weight, sd * sd, of(t.Process), of(t.Forest), of(blend.Curve)}
}

// crossFit scores each value with the mix that the other folds give.
func crossFit(held []*HeldOut, s Support) []Scored {
	mixes, scored := map[int]Mix{}, make([]Scored, len(held))
	for i, t := range held {
		if mixes[t.Fold] == nil {
			others := slices.DeleteFunc(slices.Clone(held), func(other *HeldOut) bool { return other.Fold == t.Fold })
			if mixes[t.Fold] = (Mix{{Weight: 0.5, Shape: 0.5, Centre: 1, Tail: 1}}); len(others) > 0 {
				mixes[t.Fold] = learnMix(others)
			}
		}
		scored[i] = t.Score(mixes[t.Fold].At(t.Distance), s)
	}
	return scored
}

// Compare sums up scored values, whose distances ascend.
func Compare(scored []Scored) *Comparison {
	n := len(scored)
	c := &Comparison{From: scored[0].Distance, To: scored[n-1].Distance, Distance: scored[n/2].Distance}
	var process, forest, blend holdout.Tally
	for _, v := range scored {
		c.Weight += v.weight / float64(n)
		process.Add(v.process)
		forest.Add(v.forest)
		blend.Add(v.Blend)
	}
	c.Process, c.Forest, c.Blend = process.Scores(), forest.Scores(), blend.Scores()
	return c
}

// AddPlots records the plots from which a mix was learned.
func (e *Evidence) AddPlots(held []*HeldOut, s Support) {
	scored := crossFit(held, s)
	e.UnderLiDAR = Compare(scored)
	for _, v := range scored {
		e.PlotVariance += v.variance / float64(len(scored))
		p := v.Blend
		for _, number := range [plotWidth]float64{float64(v.Row), p.Observed, p.Mean, p.Median, p.Lower, p.Upper, p.CRPS} {
			e.Plots = append(e.Plots, float32(number))
		}
	}
}

// AddSites records the sites from which a mix was learned. The classes of distance are narrowest near the LiDAR, where
// errors change most.
func (e *Evidence) AddSites(held []*HeldOut, s Support) {
	const fewest = 30 // values in a class
	scored := crossFit(held, s)
	slices.SortStableFunc(scored, func(a, b Scored) int { return cmp.Compare(a.Distance, b.Distance) })
	e.Between = Compare(scored)
	first, n := 0, len(scored)
	for _, share := range []float64{0.1, 0.25, 0.5, 0.75, 1} {
		end := int(share * float64(n))
		for end > 0 && end < n && scored[end].Distance == scored[end-1].Distance {
			end++
		}
		if end > first && (end == n || end-first >= fewest && n-end >= fewest) {
			e.ByDistance, first = append(e.ByDistance, *Compare(scored[first:end])), end
		}
	}
}

// pooled joins each small class to the next if its error is the greater, which is then more likely chance than real.
func pooled(classes []Comparison) (joined []Comparison) {
	const few = 100
	for _, c := range classes {
		if last := len(joined) - 1; last >= 0 && joined[last].Blend.N < few && joined[last].Blend.RMSPE > c.Blend.RMSPE {
			a, b := joined[last].Blend, c.Blend
			share := float64(a.N) / float64(max(a.N+b.N, 1))
			c.Distance += share * (joined[last].Distance - c.Distance)
			c.Blend.N, c.Blend.RMSPE = a.N+b.N, math.Sqrt(share*a.RMSPE*a.RMSPE+(1-share)*b.RMSPE*b.RMSPE)
			joined = joined[:last]
		}
		joined = append(joined, c)
	}
	return joined
}
