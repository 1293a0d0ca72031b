package sitemodel

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/forest"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/engine/plotmodel"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/random"
)

// The numbers of held-out sites that are scored.
const (
	mostHeldOut  = 6000  // for one target
	bandsHeldOut = 40000 // for all bands together
	leastHeldOut = 600   // for one band
)

// A target is a variable or a band at the training sites.
type target struct {
	predict.Target
	*Quantity
	covariates []string
	values     []float32 // by row: the band, or one draw from the plot model; NaN where missing
	response   []float32 // by row: what the forest's splits follow, which is never missing
	variances  []float32 // by row, for a variable: the plot model's, on the transformed scale
	spreads    []float64 // and its standard deviation in the data's units

	held   []*blend.HeldOut
	kriged []predict.Normal // for each of those: the Gaussian process's prediction, on the transformed scale
}

func (l *learner) newTarget(of predict.Target, name string, s blend.Support, covariates []string) *target {
	n := len(l.sites.X)
	return &target{
		Target: of, Quantity: &Quantity{Support: s, Evidence: blend.Evidence{Name: name}}, covariates: covariates,
		values: make([]float32, n), response: make([]float32, n),
	}
}

// holdOut chooses so many of the rows at which a target has a value, to be scored.
func (l *learner) holdOut(t *target, count int) {
	s, rng := l.sites, random.New(l.Seed, streamHeldOut, uint64(t.Kind), uint64(t.Index))
	for _, row := range s.shuffled {
		if len(t.held) < count && !dataset.Missing(t.values[row]) {
			t.held = append(t.held, &blend.HeldOut{
				Observed: t.values[row], Row: row, Block: s.blockOf[row], Fold: s.foldOf[row], Tie: rng.Float64(),
			})
		}
	}
	t.kriged = make([]predict.Normal, len(t.held))
}

// variableTargets predicts each variable at the training sites by the plot model.
// The forest's leaves hold one predictive draw at each site, so that its quantiles include the plot model's error,
// but its splits follow the predictive mean, which has none of that noise.
func (l *learner) variableTargets(ctx context.Context) (targets []*target, err error) {
	if l.Plots == nil {
		return nil, nil
	}
	s, n := l.sites, len(l.sites.X)
	l.model.Variables = make([]*Quantity, len(l.Plots.Variables))
	for j, v := range l.Plots.Each {
		covariates := dataset.NamesOf(v.Covariates)
		if i := slices.Index(dataset.ColumnsOf(covariates, s.CovariateNames), -1); i >= 0 {
			l.notices = append(l.notices, fmt.Sprintf("%s is predicted by the SF-NNGP alone where there is no LiDAR, "+
				"since the LiDAR's sites lack its covariate %s", v.Evidence.Name, covariates[i]))
			continue
		}
		t := l.newTarget(predict.Target{Kind: predict.Variable, Index: j}, v.Evidence.Name, v.Support, covariates)
		t.variances, t.spreads = make([]float32, n), make([]float64, n)
		targets, l.model.Variables[j] = append(targets, t), t.Quantity
	}
	if len(targets) == 0 {
		return nil, nil
	}
	batches := slices.Collect(slices.Chunk(dataset.Rows(0, n), forest.Batch))
	if err := l.Pool.Try(len(batches), func(b, _ int) error {
		return cmp.Or(l.predictAtSites(targets, batches[b]), ctx.Err())
	}); err != nil {
		return nil, err
	}
	for _, t := range targets {
		t.Evidence.SiteVariance = floats.Dot(t.spreads, t.spreads) / float64(n)
		l.holdOut(t, mostHeldOut)
	}
	return targets, nil
}

func (l *learner) predictAtSites(targets []*target, rows []int) error {
	sites, err := l.flown(rows)
	if err != nil {
		return err
	}
	rng := random.New(l.Seed, streamDraws, uint64(rows[0]))
	for _, t := range targets {
		reader, scores := l.Plots.Variables[t.Index].NewReader(), rng.Stratified(len(rows))
		if err := reader.Each(sites, func(place int) {
			row, transformed := rows[place], blend.Distribution{Curve: reader.Distribution.Transformed(t.Support)}
			mean, sd := transformed.Moments()
			t.response[row], t.variances[row] = float32(mean), float32(sd*sd)
			_, t.spreads[row] = reader.Distribution.Moments()
			t.values[row] = reader.Distribution.Value(float32(scores[place]))
		}); err != nil {
			return err
		}
	}
	return nil
}

// flown returns some of the training sites as the plot model takes them.
func (l *learner) flown(rows []int) (*plotmodel.Flown, error) {
	return l.Plots.At(l.sites.Subset(rows), dataset.Pick(l.sites.ofSurvey, 1, rows))
}

// bandTargets returns the bands that enough of the training sites have.
func (l *learner) bandTargets() (targets []*target, err error) {
	if !l.Bands {
		return nil, nil
	}
	lidar, h := l.LiDAR, len(l.LiDAR.bands)
	profiles, err := lidar.Survey.Profiles(l.sites.ofSurvey)
	if err != nil {
		return nil, err
	}
	l.model.Bands = make([]*Quantity, len(lidar.Survey.Bands))
	for k, of := range lidar.bands {
		band := &lidar.Survey.Bands[of.Index]
		t := l.newTarget(of, band.Name, blend.OfBand(band), lidar.fit.Stage1.CovariatesOf(of.Index))
		for row, site := range l.sites.ofSurvey {
			t.values[row], t.response[row] = lidar.observed(site, of.Index), dataset.Bounded(profiles[row*h+k])
		}
		l.holdOut(t, min(max(bandsHeldOut/h, leastHeldOut), mostHeldOut))
		if len(t.held) >= holdout.MinPlaces {
			targets, l.model.Bands[of.Index] = append(targets, t), t.Quantity
		}
	}
	return targets, nil
}
