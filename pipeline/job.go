package pipeline

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"sfmap/internal/config"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/engine/sfnngp/fitting"
	"sfmap/internal/host/message"
	"sfmap/internal/survey"
)

// A job is a study that can be fitted. Its Log is what summary.json will say of it.
type job struct {
	*survey.Study
	factors int // unless a validation is to choose them
	// overviewOnly ends the fit of a large survey with the plan of its regions, which other tasks are to fit.
	overviewOnly bool

	readAt   time.Time   // when the reading began
	asRead   message.Log // the Log before any later step added to it
	prepared bool        // its LiDAR lies in the store
}

// readJob reads the inputs, and refuses them or the model if they cannot be fitted. Even then it returns what it read,
// which may be nothing.
func readJob(ctx context.Context, p project) (j *job, err error) {
	if j = loadPreparedJob(ctx, p); j != nil {
		tell(p.progress, j.Log)
	} else if j, err = readNewJob(ctx, p); err != nil {
		return j, err
	}
	names := j.LiDAR.Names
	if j.Plots != nil {
		names = slices.Concat(j.Plots.Names, names)
	}
	if err := checkOutputFolder(p, j.Frame.Time.Complete(names)); err != nil {
		return j, err
	}
	if p.cfg.Warning != "" {
		j.Warnf("%s", p.cfg.Warning) // it has been shown
	}
	var earlier survey.Frame
	if m, err := p.folder.Manifest(); err == nil && json.Unmarshal(m.Frame, &earlier) == nil {
		j.Frame = spelledAs(j.Frame, earlier)
	}
	return j, nil
}

func readNewJob(ctx context.Context, p project) (j *job, err error) {
	j = &job{readAt: time.Now()}
	if j.Study, err = readStudy(ctx, p); err != nil {
		return j, err
	}
	j.factors, err = settleFactors(p.cfg, j.Study, j.remarks(p))
	if p.cfg.Model.PlotFactors > 0 && j.Plots != nil && samplingOf(p.cfg, j.Study).plan.Blended {
		j.remarks(p).Noticef("plot_factors has no effect on the maps and totals under the default preset, whose plot model " +
			"has a spatial term for each variable anyway. It shapes only stage 2 in parameters.csv; preset = \"linear\" maps " +
			"with it")
	}
	j.asRead = message.Log{Notices: slices.Clone(j.Notices), Warnings: slices.Clone(j.Warnings), LeftOut: maps.Clone(j.LeftOut)}
	return j, err
}

// readStudy reads and checks the inputs, and tells the user what they gave rise to.
func readStudy(ctx context.Context, p project) (*survey.Study, error) {
	task := p.progress.StartMinor("reading", 1)
	defer task.Done()
	p.progress.Until(0)
	type result struct {
		*survey.Study
		err error
	}
	// Reading writes nothing, so an interrupted command need not wait for it.
	loaded := make(chan result, 1)
	go func() {
		var res result
		defer func() { loaded <- res }()
		defer message.Recover(&res.err)
		res.Study, res.err = loadStudy(p)
	}()
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case res := <-loaded:
		task.Add(1)
		task.Done()
		p.progress.Until(100)
		if res.Study != nil {
			tell(p.progress, res.Log)
		}
		return res.Study, res.err
	}
}

// tell shows a log's notices and warnings.
func tell(r message.Reporter, log message.Log) {
	for _, notice := range log.Notices {
		r.Noticef("%s", notice)
	}
	for _, warning := range log.Warnings {
		r.Warnf("%s", warning)
	}
}

// remarks returns a reporter whose notices and warnings go into summary.json too.
func (j *job) remarks(p project) message.Reporter { return logged{p.progress, &j.Log} }

type logged struct {
	message.Reporter
	log *message.Log
}

func (l logged) Noticef(format string, args ...any) {
	l.log.Noticef(format, args...)
	l.Reporter.Noticef(format, args...)
}

func (l logged) Warnf(format string, args ...any) {
	l.log.Warnf(format, args...)
	l.Reporter.Warnf(format, args...)
}

// settleFactors returns the configuration's number of factors, or the default as far as the data bear it, and refuses
// a model that cannot be fitted.
func settleFactors(cfg *config.Config, st *survey.Study, r message.Reporter) (q int, err error) {
	wanted := cfg.Model.FactorsFor(len(st.LiDAR.Names))
	var notices []string
	for q = wanted; ; q-- {
		if notices, err = sfnngp.Check(st.LiDAR, st.Plots, samplerOptions(cfg, q)); err == nil {
			break
		}
		if q <= 1 || cfg.Model.Factors > 0 {
			return 0, nameFiles(cfg, dataOf(st), q, err)
		}
	}
	tell(r, message.Log{Notices: notices})
	if q < wanted && !cfg.Model.AutoFactors {
		r.Noticef("the model has %s, since the data do not bear the default of %d", message.Count(q, "factor"), wanted)
	}
	return q, nil
}

// nameFiles puts before each line of the sampler's refusal the file that it is about.
func nameFiles(cfg *config.Config, data fitting.Data, q int, refusal error) error {
	_, ofLiDAR := sfnngp.Check(data.LiDAR, nil, samplerOptions(cfg, q))
	var named []error
	for line := range strings.SplitSeq(refusal.Error(), "\n") {
		file := few(cfg.LiDAR.Paths)
		if data.Plots != nil && (ofLiDAR == nil || !strings.Contains(ofLiDAR.Error(), line)) {
			file = cfg.Plots.Path
		}
		named = append(named, message.Inputf("%s: %s", file, line))
	}
	return errors.Join(named...)
}

func few(paths []string) string {
	return message.Few(len(paths), func(i int) string { return paths[i] })
}
