package blend

import (
	"context"
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/forest"
	"sfmap/internal/engine/plotgp"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/random"
	"sfmap/internal/engine/sampler"
	"sfmap/internal/engine/waves"
	"sfmap/internal/host/parallel"
)

// MinPlots is the fewest plots with LiDAR from which a variable's blend is learned.
// A variable with fewer is predicted by the SF-NNGP alone.
const MinPlots = 10

// A plotSet is the plots with their profiles.
type plotSet struct {
	*flown
	table    *dataset.Table
	layout   *sampler.Layout // stage 2's
	hasLiDAR []bool          // by plot; the profile of one that has none is imputed
	// extra is, by plot and variable, the variance that an imputed profile adds, over that of a plot with LiDAR.
	extra []float64
}

func newPlotSet(table *dataset.Table, layout *sampler.Layout, l *lidar, c *components) (*plotSet, error) {
	n, h := table.Rows(), len(l.bands)
	s := &plotSet{table: table, layout: layout, hasLiDAR: make([]bool, n), extra: make([]float64, n*len(table.Names))}
	places := table.Places()
	var sites, with, without []int
	for plot := range n {
		if near, own := l.sites.Locate(table.X[plot], table.Y[plot], 1, l.layout.Footprint, 0); own {
			s.hasLiDAR[plot], sites, with = true, append(sites, near[0]), append(with, plot)
		} else {
			without = append(without, plot)
		}
	}
	own, err := l.profiles(sites)
	if err != nil {
		return nil, err
	}
	profiles := slices.Repeat([]float32{float32(math.NaN())}, n*h)
	for i, plot := range with {
		copy(profiles[plot*h:], own[i*h:][:h])
	}
	if len(with) > 0 && len(without) > 0 {
		profile := func(i int) []float32 { return profiles[without[i]*h:] }
		if err := l.impute(places.Subset(without), profile); err != nil {
			return nil, err
		}
		if err := s.findExtra(places, l.kriging, len(with)); err != nil {
			return nil, err
		}
	}
	s.flown, err = newFlown(places, profiles, c, l.sites, l.profiles)
	return s, err
}

// findExtra takes from the SF-NNGP how much less sure a plot is for having no LiDAR.
func (s *plotSet) findExtra(places dataset.Places, kriging *predict.Predictor, withLiDAR int) error {
	var targets []predict.Target
	for j, o := range s.layout.Outcomes {
		if o.Column >= 0 {
			targets = append(targets, predict.Target{Kind: predict.Variable, Index: j})
		}
	}
	width := len(s.table.Names)
	err := kriging.Normals(places, targets, predict.Options{}, func(plot int, _ predict.Nearest, normals []predict.Normal) {
		for k, t := range targets {
			s.extra[plot*width+t.Index] = normals[k].SD * normals[k].SD
		}
	})
	for _, t := range targets {
		var usual float64
		for plot, has := range s.hasLiDAR {
			if has {
				usual += s.extra[plot*width+t.Index] / float64(withLiDAR)
			}
		}
		for plot, has := range s.hasLiDAR {
			extra := &s.extra[plot*width+t.Index]
			if *extra = max(*extra/usual-1, 0); has {
				*extra = 0
			}
		}
	}
	return err
}

// measured returns those of some plots that have a value of a variable, and those of them that have LiDAR too.
func (s *plotSet) measured(variable int, plots []int) (all, withLiDAR []int) {
	for _, plot := range plots {
		if !missing(s.table.Row(plot)[variable]) {
			if all = append(all, plot); s.hasLiDAR[plot] {
				withLiDAR = append(withLiDAR, plot)
			}
		}
	}
	return all, withLiDAR
}

func (s *plotSet) values(variable int, plots []int) (values []float32) {
	for _, plot := range plots {
		values = append(values, s.table.Row(plot)[variable])
	}
	return values
}

// support returns a variable's.
func (s *plotSet) support(variable int) support {
	all, _ := s.measured(variable, dataset.Rows(0, len(s.X)))
	return support{s.layout.Outcomes[variable].Transform, slices.Min(s.values(variable, all)) >= 0}
}

// learn fits step 1 for a variable to some of the plots, of which at least MinPlots must have its value and LiDAR.
// It also returns a trial for each of those.
func (s *plotSet) learn(ctx context.Context, variable int, plots []int, seed uint64, pool *parallel.Pool,
) (*plotModel, []*trial, error) {
	centre, sup := waves.Around(s.X, s.Y), s.support(variable)
	m := &plotModel{Compass: compass{centre.X, centre.Y, 4}}
	for i, c := range s.layout.Covariates {
		if s.layout.Outcomes[variable].UsesCovariate[i] {
			m.Covariates = append(m.Covariates, c)
		}
	}
	all, withLiDAR := s.measured(variable, plots)
	rng := random.New(seed, streamPlots, uint64(variable))
	leftOut, err := s.fitProcess(ctx, m, variable, all, rng.Uint64())
	if err != nil {
		return nil, nil, err
	}
	// A forest cannot weigh an imputed profile less than a measured one, so it learns from plots with LiDAR alone.
	withLiDAR = sample(withLiDAR, forest.MaxRows, rng)
	trials := make([]*trial, len(withLiDAR))
	for i, k := range rng.Perm(len(trials)) {
		plot := withLiDAR[i]
		trials[i] = &trial{observed: s.table.Row(plot)[variable], row: plot, block: i, fold: k % plotFolds, tie: rng.Float64()}
		trials[i].process.setNormal(leftOut[plot], sup)
	}
	if err := s.growForest(ctx, m, sup, trials, rng.Uint64(), pool); err != nil {
		return nil, nil, err
	}
	for _, t := range trials {
		t.weigh()
	}
	m.Mix = learnMix(trials)
	return m, trials, nil
}

// fitProcess fits the Gaussian process, and returns each plot's prediction from the others, by its row in the set.
func (s *plotSet) fitProcess(ctx context.Context, m *plotModel, variable int, plots []int, seed uint64,
) ([]predict.Normal, error) {
	own := s.some(plots)
	inputs, _, err := m.inputs(own)
	if err != nil {
		return nil, err
	}
	data := &plotgp.Data{X: own.X, Y: own.Y, Inputs: inputs}
	for i, v := range s.values(variable, plots) {
		data.Values = append(data.Values, s.layout.Outcomes[variable].Transform.Apply(float64(v)))
		data.Extra = append(data.Extra, s.extra[plots[i]*len(s.table.Names)+variable])
	}
	var normals []predict.Normal
	terms := kernelTerms(s.count(), s.nearbyCount(), len(m.Covariates))
	if m.Process, normals, err = plotgp.Fit(ctx, data, terms, seed); err != nil {
		return nil, err
	}
	byRow := make([]predict.Normal, len(s.X))
	for i, plot := range plots {
		byRow[plot] = normals[i]
	}
	return byRow, nil
}

// kernelTerms returns the Gaussian process's terms, for inputs that are so many components, then so many
// nearby ones, and then the covariates. The first few components have a linear term of their own, so that a variable
// that is linear in a few factors, as in the paper, need not pay for slopes on all the rest.
func kernelTerms(components, nearby, covariates int) []plotgp.Term {
	const fewComponents, curvedComponents = 5, 10
	leading := dataset.Rows(0, min(components, curvedComponents))
	others := dataset.Rows(components+nearby, components+nearby+covariates)
	terms := []plotgp.Term{{Inputs: dataset.Rows(0, components)}, {Inputs: leading, Length: 0.35}}
	if components > fewComponents {
		terms = append(terms, plotgp.Term{Inputs: dataset.Rows(0, fewComponents)})
	}
	if nearby > 0 {
		terms = append(terms, plotgp.Term{Inputs: dataset.Rows(components, components+nearby)})
	}
	if covariates > 0 {
		terms = append(terms, plotgp.Term{Inputs: others})
	}
	return append(terms, plotgp.Term{Inputs: slices.Concat(leading, others), Length: 0.7})
}

// The sizes of the plots' forest.
const plotFolds, plotTrees = 10, 200

var plotLeafSizes = []int{4, 8, 16, 32}

// growForest grows the forest on the trials' plots, and gives each trial its prediction.
func (s *plotSet) growForest(ctx context.Context, m *plotModel, sup support, trials []*trial, seed uint64, pool *parallel.Pool,
) error {
	var plots, folds []int
	var values, response []float32
	for _, t := range trials {
		plots, folds = append(plots, t.row), append(folds, t.fold)
		values, response = append(values, t.observed), append(response, float32(sup.Transform.Apply(float64(t.observed))))
	}
	_, features, err := m.inputs(s.some(plots))
	if err != nil {
		return err
	}
	m.Values = forest.NewTarget(values)
	plan := forestPlan{foldOf: folds, folds: plotFolds, sizes: plotLeafSizes, Training: forest.Training{
		Features: features, Response: response, Trees: plotTrees, Sample: treeRows, Tried: 0.5, Leaf: 1, Seed: seed,
	}}
	m.Forest, err = plan.grow(ctx, []tested{{m.Values, dataset.Rows(0, len(trials)), trials}}, pool)
	return err
}

// sample returns at most so many of the rows, chosen at random and in their order.
func sample(rows []int, most int, rng random.Stream) []int {
	if len(rows) <= most {
		return rows
	}
	chosen := make([]int, 0, most)
	for i, row := range rows {
		if rng.IntN(len(rows)-i) < most-len(chosen) {
			chosen = append(chosen, row)
		}
	}
	return chosen
}
