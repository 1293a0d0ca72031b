package sitemodel

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"sfmap/internal/engine/areas"
	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/plotmodel"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/random"
	"sfmap/internal/host/parallel"
)

// Inputs are what a site model is learned from.
type Inputs struct {
	LiDAR *LiDAR
	Plots *plotmodel.Applied // to the LiDAR's survey; nil for no variables
	Bands bool               // whether to learn the bands
	// Rasters holds, at the TrainingPlaces, those covariates that are rasters, with their surroundings. It may be empty.
	Rasters dataset.Places
	Time    *dataset.Time // nil for one date
	Seed    uint64
	Pool    *parallel.Pool
	// Progress is told the share of the work that is done, from one goroutine at a time.
	Progress func(share float64)
}

// The keys that set random streams apart.
const (
	streamSites = iota + 1
	_
	streamDraws
	streamHeldOut
	streamForest
)

// A learner carries a Model through the steps of Learn.
type learner struct {
	Inputs
	sites   *siteSet
	model   *Model
	notices []string
}

// Learn learns the site model, which is nil if the sites do not bear one. The notices say what it leaves to the SF-NNGP
// alone, and why. The result depends on the inputs and the seed alone, and not on the pool.
func Learn(ctx context.Context, in Inputs) (m *Model, notices []string, err error) {
	all := in.LiDAR.Survey.Sites
	l := &learner{Inputs: in, sites: newSiteSet(in.LiDAR, in.Seed)}
	if l.sites == nil {
		return nil, []string{fmt.Sprintf("places without LiDAR are predicted by the SF-NNGP alone: "+
			"the %d sites are too few, or too close together, for a forest to be tested on them", len(all.X))}, nil
	}
	l.sites.time = in.Time
	l.model = &Model{Region: random.Around(all.X, all.Y), BlockSide: l.sites.squares.Side, Rough: true}
	if in.Plots != nil {
		l.sites.addRasters(in.Rasters, in.Plots.Model)
	} else {
		l.sites.addRasters(in.Rasters, nil)
	}
	variables, err := l.variableTargets(ctx)
	if err != nil {
		return nil, nil, err
	}
	l.Progress(0.3)
	bands, err := l.bandTargets()
	if err != nil {
		return nil, nil, err
	}
	if err := l.krigeHeldOut(ctx, variables, bands); err != nil {
		return nil, nil, err
	}
	if err := l.growForests(ctx, variables, bands); err != nil {
		return nil, nil, err
	}
	targets := slices.Concat(variables, bands)
	return l.model, l.notices, l.Pool.Try(len(targets), func(k, _ int) error {
		return cmp.Or(ctx.Err(), l.calibrate(targets[k]))
	})
}

// calibrate learns all that follows from a target's held-out sites: its mix, its scores, its copula, and for a variable
// how the plot model's errors carry over.
func (l *learner) calibrate(t *target) error {
	const mostRegressed = 2000
	s := l.sites
	s.holdOutTrend(t)
	t.Mix = blend.LearnMix(t.held).Extended()
	t.Evidence.AddSites(t.held, t.Support)
	// Trees fall in patches. Plots lie too far apart to show whether what the LiDAR misses of a change is patchy too, so half
	// is taken to be.
	isChange := l.Time.IsChange(t.Evidence.Name)
	if isChange {
		t.Patchy = 0.5
	}
	var rows []int
	var levels []float64
	errors, blended := make([]areas.SiteError, len(t.held)), blend.Distribution{Floor: t.Floor()}
	for i, h := range t.held {
		weights := t.Mix.At(h.Distance)
		weights.Apply(&blended, &h.Pair)
		mean, sd := blended.Moments()
		e := areas.SiteError{X: s.X[h.Row], Y: s.Y[h.Row], Error: float64(h.Observed) - mean, Fold: h.Fold,
			Slope: blended.Slope()}
		if !isChange { // whose errors are nearly all in a few patches, of which the scores know nothing
			e.Bend, e.Score = math.Sqrt(max(sd*sd-e.Slope*e.Slope, 0)), blended.Score(h.Observed, weights.Trace, h.Tie)
		}
		errors[i] = e
		if i < mostRegressed {
			rows, levels = append(rows, h.Row), append(levels, mean)
		}
	}
	if t.Copula = areas.LearnCopula(errors, s.squares.Side); t.Kind == predict.Band {
		return nil
	}
	sites, err := l.flown(rows)
	if err != nil {
		return err
	}
	t.Trend, err = areas.LearnTrendErrors(l.Plots.Variables[t.Index], sites, levels)
	return err
}
