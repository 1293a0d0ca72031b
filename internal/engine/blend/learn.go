package blend

import (
	"context"
	"fmt"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/random"
	"sfmap/internal/engine/waves"
	"sfmap/internal/host/parallel"
)

// Revision changes whenever the same inputs would give another Model, so that a stored one is learned again.
const Revision = 5

// Inputs are what a blend is learned from.
type Inputs struct {
	Fit          *predict.Fit
	LiDAR, Plots *dataset.Table // those that were fitted; Plots may be nil
	// Rasters holds, at the places that RasterRequest gives, those of its covariates that are rasters, with their
	// surroundings. It may be empty.
	Rasters dataset.Places
	Seed    uint64
	Pool    *parallel.Pool
	// Progress, unless nil, is told the share of the work that is done, from one goroutine at a time.
	Progress func(share float64)
}

// The keys that set random streams apart.
const (
	streamSites = iota + 1
	streamPlots
	streamDraws
	streamTrials
	streamForest
	streamCopula
	streamPattern
	streamNoise
)

// MinSites is the fewest sites from which step 2 is learned.
const MinSites = 20

// A learner carries a Model through the steps of Learn.
type learner struct {
	Inputs
	model *Model
	lidar *lidar
	sites *siteSet
	plots *plotSet // nil without plots
}

// Learn learns the blend. The profiles that it returns read from the LiDAR's table.
// The result depends on the inputs and the seed alone, and not on the pool.
func Learn(ctx context.Context, in Inputs) (*Model, Profiles, error) {
	l, err := newLearner(in)
	if err != nil {
		return nil, nil, err
	}
	l.report(0.05)
	if err := l.learnStep1(ctx); err != nil {
		return nil, nil, err
	}
	l.report(ShareOfStep1)
	if err := l.learnStep2(ctx); err != nil {
		return nil, nil, err
	}
	l.report(1)
	return l.model, l.lidar, nil
}

func (l *learner) report(share float64) {
	if l.Progress != nil {
		l.Progress(share)
	}
}

func (l *learner) noticef(format string, args ...any) {
	l.model.Notices = append(l.model.Notices, fmt.Sprintf(format, args...))
}

// newLearner chooses the training sites, and finds the profiles of those and of the plots.
func newLearner(in Inputs) (*learner, error) {
	kriging, err := predict.New(in.Fit.Thinned(krigingDraws))
	if err != nil {
		return nil, err
	}
	all := in.Fit.Sites
	l := &learner{
		Inputs: in, model: &Model{Region: waves.Around(all.X, all.Y)}, lidar: newLiDAR(in.LiDAR, in.Fit, kriging, in.Pool),
	}
	rng, s := random.New(in.Seed, streamSites, 1), &siteSet{sites: trainingSites(in.Fit, in.Seed)}
	s.Places, s.shuffled, l.sites = l.lidar.places(s.sites), rng.Perm(len(s.sites)), s
	if s.profiles, err = l.lidar.profiles(s.sites); err != nil || in.Plots == nil {
		return l, err
	}
	l.model.Components = newComponents(s.profiles, len(l.lidar.bands))
	l.model.Components.Spacing = usualSpacing(all, dataset.Pick(s.sites, 1, s.shuffled[:min(len(s.sites), 500)]))
	l.plots, err = newPlotSet(in.Plots, in.Fit.Stage2, l.lidar, l.model.Components)
	return l, err
}

// learnStep1 gives a step 1 to each variable that has enough plots with LiDAR.
func (l *learner) learnStep1(ctx context.Context) error {
	if l.plots == nil {
		return nil
	}
	m, all := l.model, dataset.Rows(0, l.Plots.Rows())
	m.Variables = make([]*quantity, len(l.Plots.Names))
	var wanted []int
	for j, o := range l.Fit.Stage2.Outcomes {
		switch _, withLiDAR := l.plots.measured(j, all); {
		case o.Column < 0:
		case len(withLiDAR) < MinPlots:
			l.noticef("%s is predicted by the SF-NNGP alone: its forest needs %d plots with LiDAR, and there are %d",
				o.Name, MinPlots, len(withLiDAR))
		default:
			wanted = append(wanted, j)
		}
	}
	if len(wanted) == 0 {
		m.Components = nil
		return nil
	}
	var bands []string
	for _, band := range l.lidar.bands {
		bands = append(bands, l.LiDAR.Names[band.Index])
	}
	inner := parallel.NewPool(max(1, l.Pool.Threads()/len(wanted)))
	return l.Pool.Try(len(wanted), func(k, _ int) error {
		j := wanted[k]
		step, trials, err := l.plots.learn(ctx, j, all, l.Seed, inner)
		if err != nil {
			return err
		}
		q := &quantity{support: l.plots.support(j), Step1: step}
		q.Evidence = Evidence{Name: l.Plots.Names[j], FromLiDAR: step.importances(bands, m.Components)}
		q.Evidence.addPlots(trials, q.support)
		m.Variables[j] = q
		return nil
	})
}

// learnStep2 gives a step 2 to the bands, and to the variables whose step 1 can predict at the sites.
func (l *learner) learnStep2(ctx context.Context) error {
	s, ok := l.sites, len(l.sites.X) >= MinSites
	if ok {
		s.blocks, ok = chooseBlocks(s.X, s.Y, random.New(l.Seed, streamTrials))
	}
	if !ok {
		l.noticef("places without LiDAR are predicted by the SF-NNGP alone: "+
			"the %d sites are too few, or too close together, for a forest to be tested on them", len(s.X))
		return nil
	}
	s.blockOf, s.foldOf, _ = s.blocks.deal(s.X, s.Y)
	l.model.BlockSide = s.blocks.side
	s.addRasters(l.Rasters, l.Fit.Stage2)
	variables, err := l.variableTargets(ctx)
	if err != nil {
		return err
	}
	l.report(0.4)
	bands := l.bandTargets()
	kriging, err := predict.New(krigingFit(l.Fit, l.model.Loadings))
	if err != nil {
		return err
	}
	if err := s.krigeHeldOut(ctx, kriging, [][]*siteTarget{variables, bands}, l.Pool); err != nil {
		return err
	}
	if err := l.growForests(ctx, variables, bands); err != nil {
		return err
	}
	all := slices.Concat(variables, bands)
	return l.Pool.Try(len(all), func(k, _ int) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		return l.calibrate(all[k])
	})
}

// growForests grows a forest for each variable, and for each group of bands. Where there are variables the bands
// are a by-product, and get fewer and smaller forests.
func (l *learner) growForests(ctx context.Context, variables, bands []*siteTarget) error {
	bandForests, bandTrees := 8, siteTrees
	if len(variables) > 0 {
		bandForests, bandTrees = 2, siteTrees/2
	}
	groups := slices.Concat(slices.Collect(slices.Chunk(variables, 1)), groupBands(bands, bandForests))
	for g, group := range groups {
		trees := siteTrees
		if g >= len(variables) {
			trees = bandTrees
		}
		seed := random.Hash(l.Seed, streamForest, uint64(group[0].Kind), uint64(group[0].Index))
		f, err := l.sites.growForest(ctx, group, trees, seed, l.Pool)
		if err != nil {
			return err
		}
		for _, t := range group {
			t.quantity.Step2.Forest, t.quantity.Evidence.FromCovariates = g, f.importances()
		}
		l.model.Forests = append(l.model.Forests, f)
		l.report(0.5 + 0.4*float64(g+1)/float64(len(groups)))
	}
	return nil
}

// calibrate learns all that follows from a target's trials: its mix, its scores, its copula, and for a variable
// how step 1's errors carry over.
func (l *learner) calibrate(t *siteTarget) error {
	const mostRegressed = 2000
	s, q := l.sites, t.quantity
	s.holdOutTrend(t)
	for _, trial := range t.trials {
		trial.weigh()
	}
	q.Step2.Mix = learnMix(t.trials).extended()
	q.Evidence.addSites(t.trials, q.support)
	var rows []int
	var levels []float64
	errors, blend := make([]located, len(t.trials)), distribution{floor: q.floor()}
	for i, trial := range t.trials {
		r := q.Step2.Mix.at(trial.distance)
		r.apply(&blend, &trial.parts)
		errors[i] = located{s.X[trial.row], s.Y[trial.row], blend.score(trial.observed, r.Trace, trial.tie), trial.fold}
		if i < mostRegressed {
			rows, levels = append(rows, trial.row), append(levels, blend.mean())
		}
	}
	if q.Step2.Copula = learnCopula(errors, s.blocks.side); q.Step1 == nil {
		return nil
	}
	sites, err := l.flownSites(rows)
	if err == nil {
		q.Step2.Trend, err = learnTrendErrors(q.Step1, sites, levels)
	}
	return err
}
