package blend

import (
	"cmp"
	"math"
	"slices"

	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/score"
)

// Evidence is what the held-out data showed of one variable or band.
//
// The blend's scores are not taken from the data that chose its weights: each fold is scored with the weights and
// the calibration that the other folds give.
type Evidence struct {
	Name   string         `json:"name"`
	Target predict.Target `json:"-"`

	// UnderLiDAR scores step 1 on the plots with LiDAR, each predicted from the others. A band has none.
	UnderLiDAR *Comparison `json:"under_lidar,omitempty"`
	// Between scores step 2 on blocks of sites that were held out, and ByDistance splits that by the distance
	// from the remaining LiDAR. A variable is not measured at sites, so its observed value there is a draw from
	// step 1, which makes the scores those of the whole job, as far as step 1's intervals hold.
	Between    *Comparison  `json:"between,omitempty"`
	ByDistance []Comparison `json:"by_distance,omitempty"`

	// FromLiDAR ranks what step 1's forest used, and FromCovariates what step 2's did.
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
	// Weight is the mean weight of the Gaussian process, which in step 2 is the SF-NNGP.
	Weight  float64      `json:"weight"`
	Process score.Scores `json:"process"`
	Forest  score.Scores `json:"forest"`
	Blend   score.Scores `json:"blend"`
}

// An Importance is the share of a forest's fall in squared error that came from splits on a band, on a covariate
// with its surroundings, or on the coordinates. Inputs that are alike share their importance between them.
type Importance struct {
	Name  string  `json:"name"`
	Kind  Input   `json:"kind"`
	Share float64 `json:"share"`
}

// An Input is a kind of thing that a forest sees.
type Input string

// The kinds of Input.
const (
	BandInput      Input = "band"
	CovariateInput Input = "covariate"
	LocationInput  Input = "location"
)

// A PlotPrediction is the prediction of a plot that was held out, by its row among the plots.
type PlotPrediction struct {
	Row int
	score.Prediction
}

const plotWidth = 7

// PlotPredictions returns the blend's held-out predictions of the plots with LiDAR.
func (e *Evidence) PlotPredictions() (plots []PlotPrediction) {
	for row := range slices.Chunk(e.Plots, plotWidth) {
		v := func(i int) float64 { return float64(row[i]) }
		p := score.Prediction{Observed: v(1), Mean: v(2), Median: v(3), Lower: v(4), Upper: v(5), CRPS: v(6)}
		plots = append(plots, PlotPrediction{int(row[0]), p})
	}
	return plots
}

// RMSPEAt returns the blend's root mean squared error at a distance from the LiDAR, by interpolation between the
// classes of ByDistance. Beyond the classes it is that of the nearer end, and without any it is NaN.
func (e *Evidence) RMSPEAt(distance float64) float64 {
	classes := e.ByDistance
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

// A verdict is the three predictions of one trial.
type verdict struct {
	*trial
	weight                 float64
	process, forest, blend score.Prediction
}

func newVerdict(t *trial, r recipe, s support) verdict {
	blend := distribution{floor: s.floor()}
	r.apply(&blend, &t.parts)
	of := func(c curve) score.Prediction { return score.Of(&distribution{c, s.floor()}, float64(t.observed)) }
	return verdict{t, r.Weight, of(t.process), of(t.trees), of(blend.curve)}
}

// crossFit scores each trial with the mix that the other folds give, in the order of the trials.
func crossFit(trials []*trial, s support) []verdict {
	mixes, verdicts := map[int]mix{}, make([]verdict, len(trials))
	for i, t := range trials {
		if mixes[t.fold] == nil {
			others := slices.DeleteFunc(slices.Clone(trials), func(other *trial) bool { return other.fold == t.fold })
			if mixes[t.fold] = (mix{{Weight: 0.5, Shape: 0.5, Centre: 1, Tail: 1}}); len(others) > 0 {
				mixes[t.fold] = learnMix(others)
			}
		}
		verdicts[i] = newVerdict(t, mixes[t.fold].at(t.distance), s)
	}
	return verdicts
}

// compare sums up verdicts, whose distances ascend.
func compare(verdicts []verdict) *Comparison {
	n := len(verdicts)
	c := &Comparison{From: verdicts[0].distance, To: verdicts[n-1].distance, Distance: verdicts[n/2].distance}
	var process, forest, blend score.Tally
	for _, v := range verdicts {
		c.Weight += v.weight / float64(n)
		process.Add(v.process)
		forest.Add(v.forest)
		blend.Add(v.blend)
	}
	c.Process, c.Forest, c.Blend = process.Scores(), forest.Scores(), blend.Scores()
	return c
}

// addPlots records step 1's trials.
func (e *Evidence) addPlots(trials []*trial, s support) {
	verdicts := crossFit(trials, s)
	e.UnderLiDAR = compare(verdicts)
	for _, v := range verdicts {
		p := v.blend
		for _, number := range [plotWidth]float64{float64(v.row), p.Observed, p.Mean, p.Median, p.Lower, p.Upper, p.CRPS} {
			e.Plots = append(e.Plots, float32(number))
		}
	}
}

// addSites records step 2's trials. The classes of distance are narrowest near the LiDAR, where errors change most.
func (e *Evidence) addSites(trials []*trial, s support) {
	const fewest = 30 // trials in a class
	verdicts := crossFit(trials, s)
	slices.SortStableFunc(verdicts, func(a, b verdict) int { return cmp.Compare(a.distance, b.distance) })
	e.Between = compare(verdicts)
	first, n := 0, len(verdicts)
	for _, share := range []float64{0.1, 0.25, 0.5, 0.75, 1} {
		end := int(share * float64(n))
		for end > 0 && end < n && verdicts[end].distance == verdicts[end-1].distance {
			end++
		}
		if end > first && (end == n || end-first >= fewest && n-end >= fewest) {
			e.ByDistance, first = append(e.ByDistance, *compare(verdicts[first:end])), end
		}
	}
}

// importances ranks what step 1's forest used. A principal component's share goes to the bands that make it up.
func (m *plotModel) importances(bands []string, c *components) []Importance {
	gains, leading := m.Forest.Gains, leadingComponents(len(bands))
	var all []Importance
	for j, name := range bands {
		share := gains[j]
		for k, w := range c.Weights[j*c.count():][:leading] {
			share += gains[len(bands)+k] * float64(w*w)
		}
		for k, w := range c.Weights[j*c.count():][:c.nearbyCount()] {
			share += gains[len(bands)+leading+k] * float64(w*w)
		}
		all = append(all, Importance{name, BandInput, share})
	}
	widths := append(slices.Repeat([]int{1}, len(m.Covariates)), m.Compass.Directions)
	return ranked(all, namesOf(m.Covariates), widths, gains[c.forestFeatures():])
}

// importances ranks what a forest of step 2 used.
func (f *siteForest) importances() []Importance {
	return ranked(nil, f.Covariates, f.widths(), f.Forest.Gains)
}

// ranked adds the covariates and then the location, whose features have the given widths, and sorts the whole.
func ranked(all []Importance, covariates []string, widths []int, gains []float64) []Importance {
	for i, width := range widths {
		next := Importance{Name: "location", Kind: LocationInput}
		if i < len(covariates) {
			next = Importance{Name: covariates[i], Kind: CovariateInput}
		}
		for _, gain := range gains[:width] {
			next.Share += gain
		}
		all, gains = append(all, next), gains[width:]
	}
	slices.SortStableFunc(all, func(a, b Importance) int { return cmp.Compare(b.Share, a.Share) })
	return all
}
