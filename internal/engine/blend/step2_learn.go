package blend

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/forest"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/random"
	"sfmap/internal/engine/waves"
	"sfmap/internal/host/parallel"
)

// The sizes of step 2. They bound its time and memory, whatever the number of sites.
const (
	mostTrainingSites = 30000
	mostTrials        = 6000  // for one target
	trialBudget       = 40000 // for all bands together
	leastTrials       = 600
	siteTrees         = 100
)

var siteLeafSizes = []int{8, 16, 32}

// A siteSet is the sample of the sites that step 2 learns from. Its rows are the forests' training rows.
type siteSet struct {
	dataset.Places
	sites    []int
	profiles []float32

	blocks          blocks
	blockOf, foldOf []int
	shuffled        []int // the rows in a random order, from whose start the trials are taken
}

// A siteTarget is a variable or a band at the training sites.
type siteTarget struct {
	predict.Target
	quantity   *quantity
	covariates []string
	values     []float32 // by row: the band, or one draw from step 1; NaN where missing
	response   []float32 // by row: what the forest's splits follow, which is never missing
	trials     []*trial
}

// chooseTrials gives the target a trial at each of so many rows that have a value.
func (s *siteSet) chooseTrials(t *siteTarget, count int, rng random.Stream) {
	for _, row := range s.shuffled {
		if len(t.trials) < count && !missing(t.values[row]) {
			t.trials = append(t.trials, &trial{
				observed: t.values[row], row: row, block: s.blockOf[row], fold: s.foldOf[row], tie: rng.Float64(),
			})
		}
	}
}

// krigeHeldOut gives each trial the SF-NNGP's prediction from the sites outside its fold, and its distance from them.
func (s *siteSet) krigeHeldOut(ctx context.Context, kriging *predict.Predictor, groups [][]*siteTarget, pool *parallel.Pool,
) error {
	return pool.Try(siteFolds, func(fold, _ int) error {
		without := kriging.Without(func(x, y float64) bool { return s.blocks.fold(x, y) == fold })
		for _, targets := range groups {
			var rows []int
			var wanted []predict.Target
			byRow := map[int][]*trial{} // and then by target
			for k, target := range targets {
				wanted = append(wanted, target.Target)
				for _, t := range target.trials {
					if t.fold != fold {
						continue
					}
					if byRow[t.row] == nil {
						byRow[t.row], rows = make([]*trial, len(targets)), append(rows, t.row)
					}
					byRow[t.row][k] = t
				}
			}
			visit := func(place int, nearest predict.Nearest, normals []predict.Normal) {
				for k, t := range byRow[rows[place]] {
					if t != nil {
						t.distance, t.kriged = nearest.Distance, normals[k]
					}
				}
			}
			if err := without.Normals(s.Subset(rows), wanted, predict.Options{}, visit); err != nil {
				return err
			}
		}
		return ctx.Err()
	})
}

// holdOutTrend sets the process's curve in each of a target's trials.
//
// The kriging did not use a trial's fold, but its trend was fitted to all sites. Where the LiDAR lies in a few
// patches that flatters it, so the fold's pull on a least-squares trend is taken out again: with e the errors in
// fold f, they would have been e + X_f (X′X over the other folds)⁻¹ X_f′ e.
func (s *siteSet) holdOutTrend(t *siteTarget) {
	columns := columnsOf(t.covariates, s.CovariateNames)
	design := mat.NewDense(len(t.trials), 1+len(columns), nil)
	values := make([]float64, len(t.trials))
	for k := range 1 + len(columns) {
		for i, trial := range t.trials {
			if values[i] = 1; k > 0 {
				values[i] = float64(s.CovariateRow(trial.row)[columns[k-1]])
			}
		}
		if mean, sd := stat.MeanStdDev(values, nil); k > 0 {
			floats.AddConst(-mean, values)
			floats.Scale(1/max(sd, 1e-30), values)
		}
		design.SetCol(k, values)
	}
	for fold := range siteFolds {
		others, pull := mat.NewSymDense(1+len(columns), nil), mat.NewVecDense(1+len(columns), nil)
		for i, trial := range t.trials {
			if trial.fold != fold {
				others.SymRankOne(others, 1, design.RowView(i))
			} else {
				pull.AddScaledVec(pull, t.quantity.Transform.Apply(float64(trial.observed))-trial.kriged.Mean, design.RowView(i))
			}
		}
		for k := range columns {
			others.SetSym(1+k, 1+k, others.At(1+k, 1+k)+1) // a class that only this fold has gets no slope to lose
		}
		var change mat.VecDense
		_ = ridged(others).SolveVecTo(&change, pull) // it fails only by warning of the condition number
		for i, trial := range t.trials {
			if trial.fold == fold {
				normal := trial.kriged
				normal.Mean -= mat.Dot(&change, design.RowView(i))
				trial.process.setNormal(normal, t.quantity.support)
			}
		}
	}
}

// growForest grows one forest for some targets, and gives each its values and its trials' predictions.
// The forest sees the covariates that all of them use.
func (s *siteSet) growForest(ctx context.Context, group []*siteTarget, trees int, seed uint64, pool *parallel.Pool,
) (*siteForest, error) {
	centre := waves.Around(s.X, s.Y)
	f := &siteForest{Compass: compass{centre.X, centre.Y, 8}}
	for _, name := range group[0].covariates {
		if !slices.ContainsFunc(group, func(t *siteTarget) bool { return !slices.Contains(t.covariates, name) }) {
			f.Covariates = append(f.Covariates, name)
			f.Surrounded = append(f.Surrounded, slices.Contains(s.Surroundings.Names, dataset.SurroundingName(name, 0)))
		}
	}
	features, err := f.appendFeatures(nil, &s.Places, dataset.Rows(0, len(s.X)))
	if err != nil {
		return nil, err
	}
	targets := make([]tested, len(group))
	for k, t := range group {
		t.quantity.Step2.Values = forest.NewTarget(t.values)
		targets[k] = tested{target: t.quantity.Step2.Values, trials: t.trials}
		for _, trial := range t.trials {
			targets[k].rows = append(targets[k].rows, trial.row)
		}
	}
	// Trees of few sites are small, so there can be more of them, which steadies the quantiles.
	trees *= min(max(treeRows/len(s.X), 1), 3)
	plan := forestPlan{foldOf: s.foldOf, folds: siteFolds, sizes: siteLeafSizes, Training: forest.Training{
		Features: features, Response: commonResponse(group), Trees: trees, Sample: treeRows, Tried: 0.4, Leaf: 2, Seed: seed,
	}}
	f.Forest, err = plan.grow(ctx, targets, pool)
	return f, err
}

// commonResponse sums the responses of a group, each with the sign of its correlation with the first.
func commonResponse(group []*siteTarget) []float32 {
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
func likeness(a, b *siteTarget) (correlation float64) {
	for row, v := range a.response {
		correlation += float64(v * b.response[row])
	}
	return correlation / float64(len(a.response))
}

// groupBands deals bands into at most so many groups. Each new group is led by the band least like the leaders so
// far, and each band joins the leader that it is most like. Bands with other covariates count as unlike.
func groupBands(bands []*siteTarget, most int) [][]*siteTarget {
	var groups [][]*siteTarget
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
		groups = append(groups, []*siteTarget{bands[next]})
	}
	for k, band := range bands {
		if g := groupOf[k]; band != groups[g][0] {
			groups[g] = append(groups[g], band)
		}
	}
	return groups
}
