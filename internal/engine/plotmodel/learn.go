package plotmodel

import (
	"context"
	"slices"

	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/forest"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/engine/plotmodel/plotgp"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/random"
	"sfmap/internal/host/parallel"
)

// MinPlots is the fewest plots with LiDAR from which a variable's model is learned.
const MinPlots = 5

// The keys that set random streams apart.
const (
	streamComponents = iota + 101
	streamVariable
)

// The sizes of the forest.
const trees, foldTrees = 100, 20

var leafSizes = []int{4, 8, 16, 32}

// Learn learns the model of each variable that has MinPlots. It returns nil if none has, and for each variable the
// number of its plots with LiDAR. The result depends on the plots and the seed alone, and not on the pool.
func Learn(ctx context.Context, plots Plots, seed uint64, pool *parallel.Pool) (m *Model, counts []int, err error) {
	s, err := newPlotSet(plots, seed)
	if err != nil {
		return nil, nil, err
	}
	m, all := s.model, dataset.Rows(0, plots.Rows())
	var wanted []int
	for j := range s.Names {
		if counts = append(counts, s.evidence(j, all)); counts[j] >= MinPlots {
			wanted = append(wanted, j)
		}
	}
	counts = counts[:s.given]
	if len(wanted) == 0 {
		return nil, counts, nil
	}
	m.Variables = make([]*Variable, len(s.Names))
	inner := parallel.NewPool(max(1, pool.Threads()/len(wanted)))
	return m, counts, pool.Try(len(wanted), func(k, _ int) error {
		j := wanted[k]
		v, held, err := s.learn(ctx, j, all, seed, inner)
		if err != nil {
			return err
		}
		v.Evidence = blend.Evidence{Name: s.Names[j], FromLiDAR: m.importances(v)}
		if len(held) > 0 {
			v.Evidence.AddPlots(held, v.Support)
		}
		m.Variables[j] = v
		return nil
	})
}

// learn fits a variable to some of the plots, of which at least MinPlots must have its value and LiDAR. It also returns
// each of those as it was held out.
func (s *plotSet) learn(ctx context.Context, variable int, plots []int, seed uint64, pool *parallel.Pool,
) (*Variable, []*blend.HeldOut, error) {
	if _, year := s.pooledYears(variable); year >= 0 {
		return s.learnPooled(ctx, variable, plots, seed, pool)
	}
	centre := random.Around(s.X, s.Y)
	v := &Variable{
		Support: s.support(variable), Covariates: s.covariates(variable),
		Compass: forest.Compass{X: centre.X, Y: centre.Y, Directions: 4},
	}
	all, withLiDAR := s.measured(variable, plots)
	rng := random.New(seed, streamVariable, uint64(variable))
	leftOut, err := s.fitProcess(ctx, v, variable, all, rng.Uint64())
	if err != nil {
		return nil, nil, err
	}
	// A forest cannot weigh an imputed profile less than a measured one, so it learns from plots with LiDAR alone.
	withLiDAR = rng.Sample(withLiDAR, forest.MaxRows)
	folds := holdout.DealClusters(dataset.Pick(s.clusters, 1, withLiDAR), rng.Uint64())
	held := make([]*blend.HeldOut, len(withLiDAR))
	for i, fold := range holdout.FoldOf(folds, len(held)) {
		plot := withLiDAR[i]
		held[i] = &blend.HeldOut{Observed: s.Row(plot)[variable], Row: plot, Block: s.clusters[plot], Fold: fold,
			Tie: rng.Float64()}
		held[i].Process.SetNormal(leftOut[plot], v.Support)
	}
	if v.Process.Censored && v.isAmount() {
		v.matchMean(held)
	}
	if err := s.growForest(ctx, v, held, len(folds), rng.Uint64(), pool); err != nil {
		return nil, nil, err
	}
	v.Mix = blend.LearnMix(held)
	for _, score := range rng.Scores(plotgp.Draws) {
		v.WeightErrors = append(v.WeightErrors, float32(v.Mix[0].Doubt*score))
	}
	return v, held, nil
}

// matchMean sets the gain at which the held-out plots' predictions add up to what was measured on them.
// Where many plots are zero, the mean hangs on the tail of the process, and that is only assumed to be normal.
func (v *Variable) matchMean(held []*blend.HeldOut) {
	const farthest = 20
	var measured, predicted float64
	for _, h := range held {
		measured, predicted = measured+float64(h.Observed), predicted+h.Process.Mean()
	}
	if measured > 0 && predicted > 0 {
		v.Gain = float32(min(max(measured/predicted, 1.0/farthest), farthest))
	}
	for _, h := range held {
		v.applyGain(&h.Process)
	}
}

// isAmount reports whether zero is the variable's only bound.
func (v *Variable) isAmount() bool { return v.Floor() == 0 && !v.Limits.HasUpper }

func (v *Variable) applyGain(c *blend.Curve) {
	for k := 0; v.Gain != 0 && k < len(c); k++ {
		c[k] *= v.Gain
	}
}

// fitProcess fits the Gaussian process, and returns each plot's prediction from the other clusters, by its row in the set.
func (s *plotSet) fitProcess(ctx context.Context, v *Variable, variable int, plots []int, seed uint64,
) ([]predict.Normal, error) {
	own := s.flown.some(plots)
	inputs, _, err := v.Inputs(own)
	if err != nil {
		return nil, err
	}
	data := &plotgp.Data{X: own.X, Y: own.Y, Inputs: inputs, Extra: make([]float64, len(plots))}
	data.Clusters, data.ScaleFree = dataset.Pick(s.clusters, 1, plots), v.isAmount()
	for i, plot := range plots {
		data.Values = append(data.Values, v.Scaled(float64(s.Row(plot)[variable])))
		data.Extra[i], data.Sides = s.extra(plot, variable), append(data.Sides, v.Side(s.Row(plot)[variable]))
	}
	var normals []predict.Normal
	v.Process, normals, err = plotgp.Fit(ctx, data, s.terms(v), seed)
	if err != nil {
		return nil, err
	}
	byRow := make([]predict.Normal, s.Rows())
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

// growForest grows the forest on the held-out plots, and gives each its prediction.
func (s *plotSet) growForest(ctx context.Context, v *Variable, held []*blend.HeldOut, folds int, seed uint64,
	pool *parallel.Pool,
) error {
	var plots, foldOf []int
	var values, response []float32
	for _, h := range held {
		plots, foldOf = append(plots, h.Row), append(foldOf, h.Fold)
		values, response = append(values, h.Observed), append(response, float32(v.Scaled(float64(h.Observed))))
	}
	_, features, err := v.Inputs(s.flown.some(plots))
	if err != nil {
		return err
	}
	v.Values = forest.NewTarget(values)
	plan := blend.ForestPlan{FoldOf: foldOf, Folds: folds, FoldTrees: foldTrees, Sizes: leafSizes, Training: forest.Training{
		Features: features, Response: response, Trees: trees, Sample: blend.TreeRows, Tried: 0.5, Leaf: 1, Seed: seed,
	}}
	v.Forest, err = plan.Grow(ctx, []blend.Tested{{Target: v.Values, Rows: dataset.Rows(0, len(held)), Held: held}}, pool)
	return err
}
