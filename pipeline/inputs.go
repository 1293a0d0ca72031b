package pipeline

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"sfmap/internal/checked"
	"sfmap/internal/engine/sampler"
	"sfmap/internal/input"
	"sfmap/internal/message"
	"sfmap/internal/summary"
	"sfmap/pipeline/internal/fitting"
	"sfmap/pipeline/internal/store"
)

// load reads and checks the inputs, and tells the user what they gave rise to.
func (r *Run) load(ctx context.Context) (*input.Study, error) {
	task := r.Progress.StartMinor("reading", 1)
	defer task.Done()
	r.Progress.Until(0)
	type result struct {
		*input.Study
		err error
	}
	// Reading writes nothing, so an interrupted command need not wait for it.
	loaded := make(chan result, 1)
	go func() {
		var res result
		defer func() { loaded <- res }()
		defer message.Recover(&res.err)
		res.Study, res.err = input.Load(r.Config)
	}()
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case res := <-loaded:
		task.Add(1)
		task.Done()
		r.Progress.Until(100)
		if res.Study != nil {
			r.log = message.Log{LeftOut: maps.Clone(res.LeftOut)}
			r.tell(res.Log)
		}
		return res.Study, res.err
	}
}

// tell shows a log's remarks, and keeps them for summary.json.
func (r *Run) tell(log message.Log) {
	for _, notice := range log.Notices {
		r.noticef("%s", notice)
	}
	for _, warning := range log.Warnings {
		r.warnf("%s", warning)
	}
}

func (r *Run) noticef(format string, args ...any) {
	r.log.Noticef(format, args...)
	r.Progress.Noticef(format, args...)
}

func (r *Run) warnf(format string, args ...any) {
	r.log.Warnf(format, args...)
	r.Progress.Warnf(format, args...)
}

func dataOf(st *input.Study) fitting.Data {
	return fitting.Data{LiDAR: st.LiDAR, Plots: st.Plots, Footprint: st.Footprint}
}

// options returns the sampler's settings for q factors.
func (r *Run) options(q int) sampler.Options {
	model := r.Config.Model
	opt := sampler.Options{
		Factors: q, Neighbors: model.Neighbors, Warmup: r.Config.MCMC.WarmupOr(sampler.DefaultWarmup),
		Paper: model.Paper(), Triangular: model.Triangular(), JointTrend: model.JointTrend(),
		Range: model.Range, BetaVariance: model.BetaVariance, Seed: r.Config.MCMC.Seed,
	}
	if r.Config.Plots != nil {
		opt.PlotFactors = model.PlotFactors
	}
	return opt
}

// dataKey is a digest of the data and the model, but for its number of factors.
func (r *Run) dataKey(st *input.Study) string { return dataOf(st).Key(r.options(0)) }

// checkModel returns the configuration's number of factors, or the default as far as the data bear it, and refuses a
// model that cannot be fitted.
func (r *Run) checkModel(st *input.Study) (q int, err error) {
	wanted := r.Config.Model.FactorsFor(len(st.LiDAR.Names))
	var notices []string
	for q = wanted; ; q-- {
		if notices, err = sampler.Check(st.LiDAR, st.Plots, r.options(q)); err == nil {
			break
		}
		if q == 1 || r.Config.Model.Factors > 0 {
			return 0, r.nameFiles(st, q, err)
		}
	}
	r.tell(message.Log{Notices: notices})
	if q < wanted && !r.Config.Model.AutoFactors {
		r.noticef("the model has %s, since the data do not bear the default of %d", message.Count(q, "factor"), wanted)
	}
	return q, nil
}

// nameFiles puts before each line of the sampler's refusal the file that it is about.
func (r *Run) nameFiles(st *input.Study, q int, err error) error {
	_, ofLiDAR := sampler.Check(st.LiDAR, nil, r.options(q))
	var named []error
	for line := range strings.SplitSeq(err.Error(), "\n") {
		file := few(r.Config.LiDAR.Paths)
		if st.Plots != nil && (ofLiDAR == nil || !strings.Contains(ofLiDAR.Error(), line)) {
			file = r.Config.Plots.Path
		}
		named = append(named, message.Inputf("%s: %s", file, line))
	}
	return errors.Join(named...)
}

func few(paths []string) string {
	return message.Few(len(paths), func(i int) string { return paths[i] })
}

// inputs describes the files that a fit is made from, as far as they are there.
func (r *Run) inputs() []summary.Input {
	files, _ := input.Files(r.Config) // a stored fit serves without them
	var inputs []summary.Input
	for _, path := range slices.Concat(files.LiDAR, files.Plots, files.Covariates) {
		known := slices.ContainsFunc(inputs, func(in summary.Input) bool { return in.Path == path })
		if known || strings.HasSuffix(path, ".aux.xml") || strings.HasSuffix(path, ".ovr") { // a GIS adds these by looking
			continue
		}
		if in, err := describeInput(path); err == nil {
			inputs = append(inputs, in)
		}
	}
	return inputs
}

// describeInput tells a file from its other versions. That serves only to warn: what is reused is decided by the
// values read. So a large file, of which little may be read, is known by its date.
func describeInput(path string) (summary.Input, error) {
	const large = 256 << 20
	f, err := os.Open(path)
	if err != nil {
		return summary.Input{}, err
	}
	defer func() { _ = f.Close() }()
	info, err := f.Stat()
	if err != nil {
		return summary.Input{}, err
	}
	in := summary.Input{Path: path, Bytes: info.Size(), Fingerprint: fmt.Sprintf("modified:%d", info.ModTime().Unix())}
	if info.Size() <= large {
		var sum uint32
		sum, err = checked.SumOf(f)
		in.Fingerprint = fmt.Sprintf("crc32c:%08x", sum)
	}
	return in, err
}

func (r *Run) warnOfChangedInputs(fitted []summary.Input) {
	var changed []string
	for _, now := range r.inputs() {
		if !slices.ContainsFunc(fitted, func(then summary.Input) bool { return then.Bytes == now.Bytes && then.Fingerprint == now.Fingerprint }) {
			changed = append(changed, now.Path)
		}
	}
	if len(changed) > 0 {
		r.Progress.Warnf("the stored fit was not made from the present %s. It is used as it is; `sfmap run` brings it up to date", few(changed))
	}
}

// units returns a band's or variable's units: the configuration's, or else those known when it was fitted.
func (r *Run) units(fit *store.Fit) func(name string) string {
	return func(name string) string {
		if plots := r.Config.Plots; plots != nil {
			for _, key := range slices.Sorted(maps.Keys(plots.Units)) {
				if strings.EqualFold(key, name) {
					return plots.Units[key]
				}
			}
		}
		return fit.Units[name]
	}
}

// covariateNames returns the covariates that predictions from the fit need.
func covariateNames(fit *store.Fit) []string {
	var names []string
	for _, layout := range []*sampler.Layout{fit.Layout1, fit.Layout2} {
		for i := 0; layout != nil && i < len(layout.Covariates); i++ {
			names = append(names, layout.Covariates[i].Name)
		}
	}
	return names
}
