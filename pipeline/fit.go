package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"sfmap/internal/checked"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/input"
	"sfmap/internal/progress"
	"sfmap/internal/summary"
	"sfmap/pipeline/internal/fitting"
	"sfmap/pipeline/internal/store"
)

// A job is a study that can be fitted.
type job struct {
	*input.Study
	factors int // unless they are to be chosen
}

// prepare makes every refusal that can come before sampling. maps says whether the run is to make them too.
func (r *Run) prepare(ctx context.Context, maps bool) (*job, error) {
	j, err := r.loadJob(ctx)
	if err != nil {
		return nil, err
	}
	sizes, err := r.sizesOf(j, maps)
	if err != nil {
		return nil, err
	}
	return j, r.refuseTooLarge(sizes)
}

func (r *Run) loadJob(ctx context.Context) (*job, error) {
	st, err := r.load(ctx)
	if err != nil {
		return &job{Study: st}, err
	}
	if stored, err := r.folder().Manifest(); err == nil {
		st.Frame = spelledAs(st.Frame, stored.Frame)
	}
	q, err := r.checkModel(st)
	return &job{st, q}, err
}

func (r *Run) fitter(data fitting.Data, q int, rep progress.Reporter, label string) *fitting.Fitter {
	f := fitting.New(data, r.options(q), r.Config.MCMC, fitting.Means{
		Folder: r.folder(), Threads: r.Threads, Checkpoint: cmp.Or(r.Checkpoint, DefaultCheckpoint), Progress: rep, Label: label,
	})
	r.stages = append(r.stages, f.Stage())
	return f
}

func candidateLabel(q int) string { return fmt.Sprintf(" (q = %d)", q) }

// fitCandidate fits q factors beside the finished fit, which it leaves as it is. The caller holds the lock.
func (r *Run) fitCandidate(ctx context.Context, data fitting.Data, q int, rep progress.Reporter) (*store.Fit, error) {
	f := r.fitter(data, q, rep, candidateLabel(q))
	if fit := r.reusable(f); fit != nil {
		return fit, nil
	}
	m, err := f.Run(ctx)
	if err != nil {
		return nil, err
	}
	return r.folder().Open(m)
}

// reusable returns the finished fit if it is the one that f would make, and is whole.
func (r *Run) reusable(f *fitting.Fitter) *store.Fit {
	m, err := r.folder().Manifest()
	if err != nil || m.Key != f.Key() || r.folder().Superseded(m) {
		return nil
	}
	fit, err := r.folder().Open(m)
	if err != nil || fit.Verify() != nil {
		return nil
	}
	return fit
}

// fit makes the job's fit the finished one, and writes its tables. It lets go of the job's LiDAR.
func (r *Run) fit(ctx context.Context, j *job) (*store.Fit, error) {
	if _, err := r.folder().Manifest(); errors.Is(err, checked.ErrDamaged) {
		r.Progress.Warnf("%v. It is made again from the chains", err)
	}
	from := 0.0
	if r.Config.Model.AutoFactors {
		from = 90
		q, why, err := r.chooseFactors(ctx, j.Study, progress.Within(r.Progress, 0, from))
		if err != nil {
			return nil, err
		}
		r.noticef("%s", why)
		j.factors = q
	}
	f := r.fitter(dataOf(j.Study), j.factors, progress.Within(r.Progress, from, 98), "")
	inputs, key, records := r.inputs(), r.dataKey(j.Study), j.LiDAR.Rows()
	gaps := incomplete(j.LiDAR)
	j.LiDAR = nil

	m, reused, err := r.finished(ctx, f)
	if err != nil {
		return nil, err
	}
	m.DataKey, m.Frame, m.Units = key, j.Frame, j.Units
	m.Summary.Inputs, m.Summary.Records, m.Summary.Imputed = inputs, records, missing(gaps)+missing(j.Plots)
	r.annotate(m)
	if err := r.folder().Commit(m); err != nil {
		return nil, err
	}
	fit, err := r.folder().Open(m)
	if err != nil {
		return nil, err
	}
	// A run that changes nothing leaves other settings' chains alone, finished or not.
	if reused && r.intact(tablesKey(fit), tableFiles(fit)...) {
		return fit, r.writeSummary(fit)
	}
	if err := r.folder().Prune(m, r.stages); err != nil {
		return nil, err
	}
	r.Progress.Until(100)
	if err := r.writeTables(ctx, fit, gaps, j.Plots); err != nil {
		return nil, err
	}
	return fit, r.writeSummary(fit)
}

func (r *Run) finished(ctx context.Context, f *fitting.Fitter) (m *store.Manifest, reused bool, err error) {
	if fit := r.reusable(f); fit != nil {
		r.Progress.Noticef("the stored fit is up to date")
		return fit.Manifest, true, nil
	}
	m, err = f.Run(ctx)
	return m, false, err
}

// annotate adds what the sampler does not know of a fit.
func (r *Run) annotate(m *store.Manifest) {
	s := &m.Summary
	if s.FromStoredFields {
		r.noticef("stage 1 was reused, and stage 2 refitted from its %d stored fields, since the plots or their model have changed. "+
			"--fresh fits both anew, with stage 2 on every draw", s.Kept)
	}
	s.Bands = len(m.Layout1.Outcomes)
	s.BandsLeftOut = []string{}
	for _, o := range m.Layout1.Outcomes {
		if o.Column < 0 {
			s.BandsLeftOut = append(s.BandsLeftOut, o.Name)
		}
	}
	r.log.Leave("bands that hardly vary", len(s.BandsLeftOut))
	s.Settings, s.LeftOut = r.Config, r.log.LeftOut
	s.Notices, s.Warnings = slices.Clone(r.log.Notices), slices.Clone(r.log.Warnings)
	if !s.Converged {
		s.Warnings = append(s.Warnings, unconverged(s))
	}
}

func unconverged(s *summary.Summary) string {
	advice := fmt.Sprintf("Raise max_iterations under [mcmc] above %d, or try fewer factors", s.Draws)
	if s.Settings.MCMC.Iterations > 0 {
		advice = "Raise iterations under [mcmc], or remove it to run until converged"
	}
	return fmt.Sprintf("THE FIT HAS NOT CONVERGED, so its intervals cannot be trusted: %s, where R-hat must be at most 1.01 and bulk ESS "+
		"at least 400. %s; the stored chains are then extended", diagnostics(s), advice)
}

func diagnostics(s *summary.Summary) string {
	if math.IsNaN(float64(s.MaxRHat + s.MinESSBulk)) {
		return "some draws are too few or too alike to be judged"
	}
	return fmt.Sprintf("R-hat is up to %.3f and bulk ESS down to %.0f (%s)", s.MaxRHat, s.MinESSBulk, s.Slowest)
}

func (r *Run) warnUnconverged(fit *store.Fit) {
	if !fit.Summary.Converged {
		r.Progress.Warnf("%s", unconverged(&fit.Summary))
	}
}

func isMissing(v float32) bool { return math.IsNaN(float64(v)) }

// incomplete returns a copy of the records that lack a value.
func incomplete(t *dataset.Table) *dataset.Table {
	var rows []int
	for i := range t.Rows() {
		if slices.ContainsFunc(t.Row(i), isMissing) {
			rows = append(rows, i)
		}
	}
	return t.Subset(rows)
}

// missing counts the missing values of a table, which may be nil.
func missing(t *dataset.Table) (n int) {
	for i := 0; t != nil && i < len(t.Values); i++ {
		if isMissing(t.Values[i]) {
			n++
		}
	}
	return n
}
