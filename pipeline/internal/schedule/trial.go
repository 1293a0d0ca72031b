package schedule

import (
	"context"
	"math"
	"slices"
	"time"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/engine/sfnngp/fitting"
	"sfmap/internal/host"
)

// Rates are the seconds that one core of this machine takes for each kind of work.
type Rates struct {
	SetUp          float64 // reading and checking the LiDAR, and finding its neighbours
	Stage1, Stage2 float64 // per iteration
	Blend          float64 // learning it
	Pixel          float64 // with all its layers
}

// A Trial is a job whose work is to be timed.
type Trial struct {
	fitting.Data
	Records int // of the whole LiDAR, of which the Data may be a sample
	Options sfnngp.Options
	Keep    int
	Blended bool
	Targets []predict.Target // of the maps
	Flown   float64          // the share of the pixels that hold LiDAR
}

// trialRecords is the most records that Measure samples. Time is in proportion to them.
const trialRecords = 60_000

// The work that a trial leaves out, as multiples of the work that it times.
// docs/performance.md has the runs behind them.
const (
	// wholeSetUp adds reading, checking and storing the LiDAR to finding its neighbours.
	wholeSetUp = 4
	// wholePixel adds reading the area and the fields, the long-range component, the totals, and writing the maps.
	wholePixel = 1.6
)

// Measure times a few iterations and pixels of the model, in a second or two, and keeps nothing of them.
func Measure(ctx context.Context, t Trial) (Rates, error) {
	const most = 3 // variables; time is in proportion to them
	if t.Plots == nil || len(t.Plots.Names) <= most || t.Options.PlotFactors > most {
		return t.measure(ctx)
	}
	variables, targets := len(t.Plots.Names), len(t.Targets)
	t.Plots = firstOutcomes(t.Plots, most)
	leftOut := func(t predict.Target) bool { return t.Kind == predict.Variable && t.Index >= most }
	t.Targets = slices.DeleteFunc(slices.Clone(t.Targets), leftOut)
	r, err := t.measure(ctx)
	r.Stage2, r.Blend = r.Stage2*float64(variables)/most, r.Blend*float64(variables)/most
	r.Pixel *= float64(targets) / float64(max(len(t.Targets), 1))
	return r, err
}

// firstOutcomes returns a copy of a table that has only so many of its outcomes.
func firstOutcomes(t *dataset.Table, count int) *dataset.Table {
	few := *t
	few.Names, few.Values = t.Names[:count], nil
	few.Transforms, few.Uses = t.Transforms[:min(count, len(t.Transforms))], t.Uses[:min(count, len(t.Uses))]
	for i := range t.Rows() {
		few.Values = append(few.Values, t.Row(i)[:count]...)
	}
	return &few
}

func (t Trial) measure(ctx context.Context) (r Rates, err error) {
	if t.LiDAR.Empty() { // the plots alone take seconds, and a pixel about as long as a flown one
		return Rates{Blend: 0.3 * float64(len(t.Plots.Names)), Pixel: 6e-6 * float64(len(t.Targets))}, nil
	}
	part := t.Data
	part.LiDAR = someRecords(t.LiDAR, trialRecords, nil, t.Options)
	fit, r, err := t.tryChains(ctx, part, fastest)
	if err != nil {
		return r, err
	}
	scale := float64(t.Records) / float64(part.LiDAR.Rows())
	r.SetUp, r.Stage1 = wholeSetUp*scale*r.SetUp, scale*r.Stage1

	var model predict.Model
	if t.Blended {
		// A blend that a few raw draws do not bear is no fault of the job's.
		if blended, ofBlend, seconds, err := t.tryBlend(ctx); err == nil {
			model, fit, r.Blend = blended, ofBlend, seconds
		}
	}
	if len(t.Targets) == 0 {
		return r, ctx.Err()
	}
	if model == nil {
		if model, err = sfnngp.NewPredictor(fit); err != nil {
			return r, err
		}
	}
	r.Pixel, err = t.tryPixels(ctx, model, fit)
	return r, err
}

// someRecords returns a run of so many neighbouring records from the middle of the table, with some others. It returns
// all where those make no model.
func someRecords(lidar *dataset.Table, run int, others []int, opt sfnngp.Options) *dataset.Table {
	if lidar.Rows() <= run {
		return lidar
	}
	first := (lidar.Rows() - run) / 2
	part := lidar.Subset(slices.Compact(slices.Sorted(slices.Values(append(dataset.Rows(first, first+run), others...)))))
	if _, err := sfnngp.Check(part, nil, opt); err != nil {
		return lidar
	}
	return part
}

// A timer does some work a few times, and returns the seconds that it takes once.
type timer func(ctx context.Context, work func() error) (float64, error)

// fastest repeats work for a moment, and returns its shortest time, which a busy machine disturbs least.
func fastest(ctx context.Context, work func() error) (float64, error) {
	best := math.Inf(1)
	for i, began := 0, time.Now(); i < 2 || i < 30 && time.Since(began) < 250*time.Millisecond; i++ {
		elapsed := stopwatch()
		if err := work(); err != nil {
			return 0, err
		}
		best = min(best, elapsed())
	}
	return best, ctx.Err()
}

// stopwatch returns a function that gives the seconds of one goroutine's work since now. The clock also counts the
// waiting on a busy machine, and the processor time also counts other goroutines, so it takes the lesser.
func stopwatch() func() float64 {
	began, used := time.Now(), host.ProcessorSeconds()
	return func() float64 {
		seconds := time.Since(began).Seconds()
		if processor := host.ProcessorSeconds() - used; processor > 0.01 { // below that it is too coarse
			return min(seconds, processor)
		}
		return seconds
	}
}

// tryChains times both stages on some of the data, and returns a fit whose draws are all the last one.
func (t Trial) tryChains(ctx context.Context, data fitting.Data, timed timer) (fit *sfnngp.Fit, r Rates, err error) {
	elapsed := stopwatch()
	s1, err := sfnngp.NewStage1(data.LiDAR, data.Footprint, t.Options)
	if err != nil {
		return nil, r, err
	}
	r.SetUp = elapsed()
	chain1 := s1.NewChain(0)
	if r.Stage1, err = timed(ctx, func() error { return chain1.Step(nil) }); err != nil {
		return nil, r, err
	}
	kept := func(draw []float32) [][]float32 { return slices.Repeat([][]float32{draw}, t.Keep) }
	fit = &sfnngp.Fit{Stage1: s1.Layout(), Sites: s1.Sites(), Rows1: kept(chain1.Row())}
	fit.Fields = sfnngp.FieldsInMemory{Sites: fit.Sites, Draws: kept(chain1.Field())}
	if data.Plots == nil {
		return fit, r, nil
	}

	plotSites := sfnngp.LocatePlots(fit.Stage1, fit.Sites, data.Plots.X, data.Plots.Y)
	s2, err := sfnngp.NewStage2(fit.Stage1, data.Plots, plotSites, t.Options)
	if err != nil {
		return nil, r, err
	}
	chain2, atPlots := s2.NewChain(0), chain1.AtPlots(plotSites)
	var row []float32
	r.Stage2, err = timed(ctx, func() (err error) {
		row, err = chain2.Step(fit.Rows1[0], atPlots)
		return err
	})
	fit.Stage2, fit.Rows2 = s2.Layout(), kept(row)
	return fit, r, err
}

// tryPixels times pixels on the fit's sites and short rows of them across the sites' extent, and weighs the two by the
// share of the map that was flown.
func (t Trial) tryPixels(ctx context.Context, model predict.Model, fit *sfnngp.Fit) (float64, error) {
	const rows, columns, metres = 8, 64, 30
	sites := fit.Sites
	west, east, south, north := slices.Min(sites.X), slices.Max(sites.X), slices.Min(sites.Y), slices.Max(sites.Y)
	var flown, unflown dataset.Places
	for i := range rows * columns {
		along := (float64(i/columns) + 0.5) / rows
		unflown.X = append(unflown.X, west+along*(east-west)+float64(i%columns)*metres)
		unflown.Y = append(unflown.Y, south+along*(north-south))
		flown.X, flown.Y = append(flown.X, sites.X[i%len(sites.X)]), append(flown.Y, sites.Y[i%len(sites.X)])
	}
	total := 0.0
	for i, places := range []dataset.Places{flown, unflown} {
		t.furnish(&places, fit)
		seconds, err := fastest(ctx, func() error {
			return model.Each(places, t.Targets, predict.Options{}, func(_, _ int, d predict.Distribution) {
				predict.Interval(d)
				d.Moments()
			})
		})
		if err != nil {
			return 0, err
		}
		total += []float64{t.Flown, 1 - t.Flown}[i] * seconds
	}
	return wholePixel * total / (rows * columns), nil
}

// furnish gives some places covariates and surroundings that cost what real ones do: those of records from all over the
// LiDAR, or the mean where the LiDAR lacks one.
func (t Trial) furnish(places *dataset.Places, fit *sfnngp.Fit) {
	var covariates []dataset.Covariate
	for _, layout := range []*sfnngp.Layout{fit.Stage1, fit.Stage2} {
		for i := 0; layout != nil && i < len(layout.Covariates); i++ {
			if c := layout.Covariates[i]; !slices.Contains(places.CovariateNames, c.Name) {
				covariates, places.CovariateNames = append(covariates, c), append(places.CovariateNames, c.Name)
			}
		}
	}
	value := func(c dataset.Covariate, record int) float32 {
		if column := slices.Index(t.LiDAR.CovariateNames, c.Name); column >= 0 {
			return t.LiDAR.CovariateRow(record % t.LiDAR.Rows())[column]
		}
		return float32(c.Mean)
	}
	around := &places.Surroundings
	for _, c := range covariates {
		for k := range dataset.SurroundingsPerCovariate {
			around.Names = append(around.Names, dataset.SurroundingName(c.Name, k))
		}
	}
	for i := range places.X {
		record := i * t.LiDAR.Rows() / len(places.X)
		for _, c := range covariates {
			places.Covariates = append(places.Covariates, value(c, record))
			for k := range dataset.SurroundingsPerCovariate {
				around.Values = append(around.Values, value(c, record+1+k))
			}
		}
	}
}
