package fitting

import (
	"context"
	"slices"
	"time"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/host/message"
)

// Data is what a model is fitted to.
type Data struct {
	LiDAR, Plots *dataset.Table // Plots may be nil
	Footprint    dataset.Footprint
}

// Resources say where and how a fit runs. None of them changes the draws.
type Resources struct {
	Storage    Storage
	Threads    int
	Checkpoint time.Duration // between a chain's checkpoints; with zero there is one only at the end of a round
	Progress   message.Reporter
	Label      string // follows the names of the fit's tasks
}

// A Fitter fits one model.
type Fitter struct {
	Resources
	data    Data
	options sfnngp.Options
	plan    Plan

	stage1    *sfnngp.Stage1 // set up when first needed
	stage2    *sfnngp.Stage2
	plotSites *sfnngp.PlotSites
	chains    []Chain      // of stage 1
	followers []Chain      // of stage 2
	task      message.Task // of stage 1; nil until it has something to sample
	mended    map[int]bool // chains that were sampled again for a damaged field; a second time is an error
}

// New prepares a fit. It does not touch the storage.
func New(data Data, options sfnngp.Options, plan Plan, resources Resources) *Fitter {
	return &Fitter{Resources: resources, data: data, options: options, plan: plan, mended: map[int]bool{}}
}

// setUp orders the sites, finds their neighbours, and brings both stages' data to the model's scale.
func (f *Fitter) setUp(ctx context.Context) (err error) {
	if f.stage1 != nil {
		return nil
	}
	task := f.Progress.StartMinor("neighbours"+f.Label, 1)
	defer task.Done()
	f.stage1, err = f.Storage.Stage1(ctx, func() (*sfnngp.Stage1, error) {
		return sfnngp.NewStage1(f.data.LiDAR, f.data.Footprint, f.options)
	})
	if err != nil {
		return err
	}
	f.data.LiDAR = nil // the sampler has its own copy
	if plots := f.data.Plots; plots != nil {
		f.plotSites = sfnngp.LocatePlots(f.stage1.Layout(), f.stage1.Sites(), plots.X, plots.Y)
		f.stage2, err = sfnngp.NewStage2(f.stage1.Layout(), plots, f.plotSites, f.options)
	}
	task.Add(1)
	return err
}

// An opener opens chain k of some stage.
type opener func(k int) (Chain, error)

func (f *Fitter) ofStage(stage int) opener {
	return func(k int) (Chain, error) { return f.Storage.OpenChain(stage, k) }
}

// open opens a chain. A damaged one comes back empty, with a warning.
func (f *Fitter) open(open opener, k int) (Chain, error) {
	c, err := open(k)
	if f.Storage.Lost(err) {
		f.warnLost(err, k)
		return c, nil
	}
	return c, err
}

func (f *Fitter) warnLost(err error, k int) {
	f.Progress.Warnf("%v. Chain %d is sampled again, which gives the same draws", err, k+1)
}

func (f *Fitter) openAll(open opener) (chains []Chain, err error) {
	chains = make([]Chain, f.plan.Chains)
	for k := range chains {
		if chains[k], err = f.open(open, k); err != nil {
			return nil, err
		}
	}
	return chains, nil
}

// servesPlots reports whether a chain of stage 1 has, for each of its rows, the factors at the present plots.
func (f *Fitter) servesPlots(c Chain) bool {
	status := c.Status()
	return status.Rows == 0 || status.Source == f.Storage.Plots()
}

// follows reports whether stage 2 can follow every draw of stage 1, rather than cycle through the stored fields.
func (f *Fitter) follows() bool {
	return !slices.ContainsFunc(f.chains, func(c Chain) bool { return !f.servesPlots(c) })
}
