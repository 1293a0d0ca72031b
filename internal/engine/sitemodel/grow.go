package sitemodel

import (
	"context"
	"math"
	"slices"

	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/forest"
	"sfmap/internal/engine/holdout"
	"sfmap/internal/engine/random"
	"sfmap/internal/host/parallel"
)

// The sizes of the forests.
const trees = 60

var leafSizes = []int{8, 16, 32}

// growForests grows a forest for each variable, and for each group of bands. Where there are variables the bands
// are a by-product, and get fewer and smaller forests.
func (l *learner) growForests(ctx context.Context, variables, bands []*target) error {
	bandForests, bandTrees := 8, trees
	if len(variables) > 0 {
		bandForests, bandTrees = 2, trees/2
	}
	groups := slices.Concat(slices.Collect(slices.Chunk(variables, 1)), groupBands(bands, bandForests))
	for g, group := range groups {
		count := trees
		if g >= len(variables) {
			count = bandTrees
		}
		seed := random.Hash(l.Seed, streamForest, uint64(group[0].Kind), uint64(group[0].Index))
		f, err := l.sites.growForest(ctx, group, count, seed, l.Pool)
		if err != nil {
			return err
		}
		for _, t := range group {
			t.Forest, t.Evidence.FromCovariates = g, f.importances()
		}
		l.model.Forests = append(l.model.Forests, f)
		l.Progress(0.4 + 0.5*float64(g+1)/float64(len(groups)))
	}
	return nil
}

// growForest grows one forest for some targets, and gives each its values and its held-out predictions.
// The forest sees the covariates that all of them use.
func (s *siteSet) growForest(ctx context.Context, group []*target, trees int, seed uint64, pool *parallel.Pool,
) (*Forest, error) {
	centre := random.Around(s.X, s.Y)
	f := &Forest{Compass: forest.Compass{X: centre.X, Y: centre.Y, Directions: 8}}
	for _, name := range group[0].covariates {
		if !slices.ContainsFunc(group, func(t *target) bool { return !slices.Contains(t.covariates, name) }) {
			f.Covariates = append(f.Covariates, name)
			f.Surrounded = append(f.Surrounded, slices.Contains(s.Surroundings.Names, dataset.SurroundingName(name, 0)))
		}
	}
	f.pairYears(s.time)
	features, err := f.appendFeatures(nil, &s.Places, dataset.Rows(0, len(s.X)))
	if err != nil {
		return nil, err
	}
	tested := make([]blend.Tested, len(group))
	for k, t := range group {
		t.Values = forest.NewTarget(t.values)
		tested[k] = blend.Tested{Target: t.Values, Held: t.held}
		for _, h := range t.held {
			tested[k].Rows = append(tested[k].Rows, h.Row)
		}
	}
	// Trees of few sites are small, so there can be more of them, which steadies the quantiles.
	trees = trees * min(max(3*blend.TreeRows/len(s.X), 2), 10) / 2
	plan := blend.ForestPlan{FoldOf: s.foldOf, Folds: holdout.SquareFolds, FoldTrees: trees / 4, Sizes: leafSizes}
	plan.Training = forest.Training{
		Features: features, Response: commonResponse(group), Trees: trees,
		Sample: blend.TreeRows, Tried: 0.4, Leaf: 2, Seed: seed,
	}
	f.Forest, err = plan.Grow(ctx, tested, pool)
	return f, err
}

// commonResponse sums the responses of a group, each with the sign of its correlation with the first.
func commonResponse(group []*target) []float32 {
	sum := make([]float32, len(group[0].response))
	for _, t := range group {
		sign := float32(math.Copysign(1, likeness(group[0], t)))
		for row, v := range t.response {
			sum[row] += sign * v
		}
	}
	return sum
}

// likeness returns about the correlation of two bands, whose responses are standardised.
func likeness(a, b *target) (correlation float64) {
	for row, v := range a.response {
		correlation += float64(v * b.response[row])
	}
	return correlation / float64(len(a.response))
}

// groupBands deals bands into at most so many groups. Each new group is led by the band least like the leaders so
// far, and each band joins the leader that it is most like. Bands with other covariates count as unlike.
func groupBands(bands []*target, most int) [][]*target {
	var groups [][]*target
	groupOf, closest := make([]int, len(bands)), slices.Repeat([]float64{math.Inf(-1)}, len(bands))
	for next := len(bands) / 2; len(groups) < min(most, len(bands)); next = slices.Index(closest, slices.Min(closest)) {
		for k, band := range bands {
			alike := math.Abs(likeness(bands[next], band))
			if !slices.Equal(band.covariates, bands[next].covariates) {
				alike--
			}
			if k == next {
				alike = math.Inf(1)
			}
			if alike > closest[k] {
				groupOf[k], closest[k] = len(groups), alike
			}
		}
		groups = append(groups, []*target{bands[next]})
	}
	for k, band := range bands {
		if g := groupOf[k]; band != groups[g][0] {
			groups[g] = append(groups[g], band)
		}
	}
	return groups
}
