// Package fitting runs the chains of both stages into a store, and carries on from whatever the store holds.
//
// The chains advance in rounds, all to the same length, and convergence is judged only there. Where they stop
// therefore depends on the draws alone, and not on threads, interruptions or the machines that ran them.
package fitting

import (
	"fmt"
	"slices"
	"time"

	"sfmap/internal/checked"
	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/sampler"
	"sfmap/internal/progress"
	"sfmap/pipeline/internal/store"
)

// Data is what a model is fitted to.
type Data struct {
	LiDAR, Plots *dataset.Table // Plots may be nil
	Footprint    dataset.Footprint
}

// Key returns a digest of the data and of the given options.
func (d Data) Key(options sampler.Options) string {
	return store.DataKey(d.LiDAR, d.Plots, d.Footprint, options)
}

// Means says where and how a fit runs. None of it changes the draws.
type Means struct {
	Folder     store.Folder
	Threads    int
	Checkpoint time.Duration // between a chain's checkpoints
	Progress   progress.Reporter
	Label      string // follows the names of its tasks
}

// A Fitter fits one model.
type Fitter struct {
	Means
	data    Data
	options sampler.Options
	mcmc    config.MCMC

	stage    string // the folder of stage 1
	plotsKey string

	stage1    *sampler.Stage1 // set up when first needed
	stage2    *sampler.Stage2
	links     *sampler.PlotSites
	chains    []*store.Chain
	followers []*store.Chain // of stage 2
	task      progress.Task  // of stage 1; nil until it has something to sample
	mended    map[int]bool   // chains that were sampled again for a damaged field; a second time is an error
}

// New prepares a fit. It reads and writes no file.
func New(data Data, options sampler.Options, mcmc config.MCMC, means Means) *Fitter {
	return &Fitter{
		Means: means, data: data, options: options, mcmc: mcmc, mended: map[int]bool{},
		stage:    store.Stage1Dir(store.Stage1Key(data.LiDAR, data.Footprint, options)),
		plotsKey: store.PlotsKey(data.Plots, data.Footprint, options),
	}
}

// Stage returns the name of the folder that holds the chains.
func (f *Fitter) Stage() string { return f.stage }

// Key returns a digest of the data and of all settings that decide the draws.
func (f *Fitter) Key() string {
	return store.FitKey(f.stage, f.plotsKey, f.data.Footprint, f.mcmc.Chains, f.mcmc.Keep, Lengths(f.mcmc))
}

// Lengths returns the draws per chain at the end of each round that a fit may need.
func Lengths(mcmc config.MCMC) []int {
	if mcmc.Iterations > 0 {
		return []int{mcmc.Iterations}
	}
	return sampler.Checks(mcmc.MaxIterations)
}

// kept returns the rows of chain k whose fields a fit of this length stores. The chains share keep evenly.
func (f *Fitter) kept(k, length int) []int {
	share := (f.mcmc.Keep + f.mcmc.Chains - 1 - k) / f.mcmc.Chains
	if share == 0 {
		return nil
	}
	return sampler.Kept(length, share)
}

func (f *Fitter) setUp() (err error) {
	if f.stage1 != nil {
		return nil
	}
	task := f.Progress.StartMinor("neighbours"+f.Label, 1)
	defer task.Done()
	if f.stage1, err = sampler.NewStage1(f.data.LiDAR, f.data.Footprint, f.options); err != nil {
		return err
	}
	f.data.LiDAR = nil // the sampler has its own copy
	if plots := f.data.Plots; plots != nil {
		f.links = sampler.LocatePlots(f.stage1.Layout(), f.stage1.Sites(), plots.X, plots.Y)
		f.stage2, err = sampler.NewStage2(f.stage1.Layout(), plots, f.links, f.options)
	}
	task.Add(1)
	return err
}

// open opens chain k of a stage. A damaged chain comes back empty, with a warning.
func (f *Fitter) open(stage string, k int) (*store.Chain, error) {
	c, err := f.Folder.OpenChain(stage, k)
	if checked.Lost(err) {
		f.warnLost(err, k)
		return c, nil
	}
	return c, err
}

func (f *Fitter) warnLost(err error, k int) {
	f.Progress.Warnf("%v. Chain %d is sampled again, which gives the same draws", err, k+1)
}

func (f *Fitter) openAll(stage string) ([]*store.Chain, error) {
	chains := make([]*store.Chain, f.mcmc.Chains)
	for k := range chains {
		var err error
		if chains[k], err = f.open(stage, k); err != nil {
			return nil, err
		}
	}
	return chains, nil
}

// records reports whether the chain has, for each of its rows, what stage 2 needs at the present plots.
func (f *Fitter) records(c *store.Chain) bool { return c.Rows.Rows == 0 || c.Plots == f.plotsKey }

// follows reports whether stage 2 can follow every draw of stage 1, rather than cycle through the stored fields.
func (f *Fitter) follows() bool {
	return !slices.ContainsFunc(f.chains, func(c *store.Chain) bool { return !f.records(c) })
}

// A verdict is the note that spares a later run, or another machine, the rounds already judged.
type verdict struct {
	Follows bool `json:"follows"`
	Next    int  `json:"next"` // all shorter lengths had not converged
}

func (f *Fitter) verdictFile() string {
	return fmt.Sprintf("%s/rounds-%s.json", f.stage, store.NewKey(f.plotsKey, f.mcmc.Chains))
}

// lengthFrom returns the first round's length that is at least n, or else the last, and whether it is the last.
func (f *Fitter) lengthFrom(n int) (length int, last bool) {
	lengths := Lengths(f.mcmc)
	i, _ := slices.BinarySearch(lengths, n)
	i = min(i, len(lengths)-1)
	return lengths[i], i == len(lengths)-1
}
