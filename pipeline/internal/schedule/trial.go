package schedule

import (
	"context"
	"slices"
	"time"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/sampler"
)

// Rates are the seconds that one core of this machine takes for each kind of work.
type Rates struct {
	SetUp, Stage1, Stage2 float64 // the latter two per iteration
	Pixel                 float64 // with all its layers
}

// trialRecords is the most records that Measure tries. Time is in proportion to them.
const trialRecords = 60_000

// Measure times a few iterations and pixels of the model, in about a second, and keeps nothing of them.
// plots may be nil.
func Measure(
	ctx context.Context, lidar, plots *dataset.Table, fp dataset.Footprint, opt sampler.Options, keep int,
	targets []predict.Target,
) (r Rates, err error) {
	part := sample(lidar, opt)
	scale, began := float64(lidar.Rows())/float64(part.Rows()), time.Now()
	s1, err := sampler.NewStage1(part, fp, opt)
	if err != nil {
		return r, err
	}
	r.SetUp = scale * time.Since(began).Seconds()
	chain := s1.NewChain(0)
	if r.Stage1, err = fastest(ctx, func() error { return chain.Step(nil) }); err != nil {
		return r, err
	}
	r.Stage1 *= scale

	fit := &predict.Fit{Stage1: s1.Layout(), Sites: s1.Sites(), Rows1: slices.Repeat([][]float32{chain.Row()}, keep)}
	fit.Fields = sampler.FieldsInMemory{Sites: fit.Sites, Draws: slices.Repeat([][]float32{chain.Field()}, keep)}
	if plots != nil {
		if r.Stage2, err = tryStage2(ctx, fit, chain, plots, opt); err != nil {
			return r, err
		}
	}
	if len(targets) > 0 {
		r.Pixel, err = tryPixels(ctx, fit, targets)
	}
	return r, err
}

// sample returns a run of neighbouring records from the middle of the table, or all where those make no model.
func sample(lidar *dataset.Table, opt sampler.Options) *dataset.Table {
	if lidar.Rows() <= trialRecords {
		return lidar
	}
	rows := make([]int, trialRecords)
	for i := range rows {
		rows[i] = (lidar.Rows()-trialRecords)/2 + i
	}
	part := lidar.Subset(rows)
	if _, err := sampler.Check(part, nil, opt); err != nil {
		return lidar
	}
	return part
}

// fastest repeats work for a moment, and returns its shortest time, which a busy machine disturbs least.
func fastest(ctx context.Context, work func() error) (float64, error) {
	best := time.Duration(1 << 62)
	for i, began := 0, time.Now(); i < 2 || i < 30 && time.Since(began) < 250*time.Millisecond; i++ {
		start := time.Now()
		if err := work(); err != nil {
			return 0, err
		}
		best = min(best, time.Since(start))
	}
	return best.Seconds(), ctx.Err()
}

func tryStage2(
	ctx context.Context, fit *predict.Fit, first *sampler.Chain, plots *dataset.Table, opt sampler.Options,
) (float64, error) {
	links := sampler.LocatePlots(fit.Stage1, fit.Sites, plots.X, plots.Y)
	s2, err := sampler.NewStage2(fit.Stage1, plots, links, opt)
	if err != nil {
		return 0, err
	}
	chain, atPlots := s2.NewChain(0), first.AtPlots(links)
	var row []float32
	seconds, err := fastest(ctx, func() (err error) {
		row, err = chain.Step(fit.Rows1[0], atPlots)
		return err
	})
	fit.Stage2, fit.Rows2 = s2.Layout(), slices.Repeat([][]float32{row}, len(fit.Rows1))
	return seconds, err
}

// tryPixels times short rows of pixels across the sites' extent, at the covariates' means.
func tryPixels(ctx context.Context, fit *predict.Fit, targets []predict.Target) (float64, error) {
	const side, metres = 16, 30
	const untried = 1.6 // reading the fields, the long-range component and writing the maps add about so much
	var places dataset.Places
	var means []float32
	for _, layout := range []*sampler.Layout{fit.Stage1, fit.Stage2} {
		for i := 0; layout != nil && i < len(layout.Covariates); i++ {
			places.CovariateNames = append(places.CovariateNames, layout.Covariates[i].Name)
			means = append(means, float32(layout.Covariates[i].Mean))
		}
	}
	west, east := slices.Min(fit.Sites.X), slices.Max(fit.Sites.X)
	south, north := slices.Min(fit.Sites.Y), slices.Max(fit.Sites.Y)
	for i := range side * side {
		along := (float64(i/side) + 0.5) / side
		places.X = append(places.X, west+along*(east-west)+float64(i%side)*metres)
		places.Y = append(places.Y, south+along*(north-south))
		places.Covariates = append(places.Covariates, means...)
	}
	p, err := predict.New(fit)
	if err != nil {
		return 0, err
	}
	seconds, err := fastest(ctx, func() error {
		return p.Each(places, targets, predict.Options{}, func(_, _ int, m predict.Distribution) { predict.Interval(m) })
	})
	return untried * seconds / (side * side), err
}
