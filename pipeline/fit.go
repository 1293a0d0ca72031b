package pipeline

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/sfnngp"
	"sfmap/pipeline/internal/store"
)

// fitModel makes the job's fit the output folder's finished one, and writes its tables and summary.json. It lets go of
// the job's LiDAR. The caller holds the lock.
func fitModel(ctx context.Context, p project, j *job) (*storedFit, error) {
	if _, err := p.folder.Manifest(); errors.Is(err, store.ErrDamaged) {
		p.progress.Warnf("%v. It is made again from the chains", err)
	}
	if err := prepareJob(ctx, p, j); err != nil {
		return nil, err
	}
	var candidates []string // the folders of their chains, which pruning spares
	from, sampledBy := 0.0, 98.0
	if p.cfg.Model.Blended() {
		sampledBy = 92
	}
	blendedBy := 98.0
	if j.Census != nil {
		sampledBy, blendedBy = 4, 5
	}
	if p.cfg.Model.AutoFactors {
		var err error
		from = sampledBy * 90 / 92
		if j.factors, candidates, err = chooseFactors(ctx, p.within(0, from), j); err != nil {
			return nil, err
		}
	}
	data := samplingOf(p.cfg, j.Study)
	chains := newChains(p.within(from, sampledBy), data, j.factors, "")
	inputs, key, records, gaps := describeInputs(p.cfg), dataKey(p.cfg, j.Study), j.LiDAR.Rows(), incomplete(j.LiDAR)
	assessed := sampleOf(data)
	if !p.cfg.Model.Blended() {
		j.LiDAR, data = nil, sampling{} // the sampler makes a copy of its own, and the table may be most of the memory
	}
	explainRefit(p, chains)

	// The chains.
	sampled, reused, err := chains.finish(ctx)
	if err != nil {
		return nil, err
	}

	// The blend, which is learned from the finished chains.
	unchanged, err := settleBlend(ctx, p.within(sampledBy, blendedBy), j, data, sampled)
	if err != nil {
		return nil, err
	}

	// The regions, if that was the overview of a large survey.
	if j.overviewOnly {
		return nil, p.folder.WriteNote(regionPlanNote, planRegions(j, sampled))
	}
	digest := sampled.Summary.Fit
	sampled.Summary.Records, sampled.Summary.Imputed = records, missing(gaps)
	lacking := func(visit func(*dataset.Table) error) error { return visit(gaps) }
	if j.Census != nil {
		regions, err := settleRegions(ctx, p.within(blendedBy, 98), j, sampled)
		if err != nil {
			return nil, err
		}
		lacking = func(visit func(*dataset.Table) error) error { return regions.eachIncomplete(sampled.Regions, visit) }
	}
	if reused = reused && unchanged && digest == sampled.Summary.Fit; reused {
		p.progress.Noticef("the stored fit is up to date")
	}
	j.LiDAR = nil
	m := sampled.Manifest

	// The manifest, which makes this the finished fit.
	m.DataKey, m.Units = key, j.Units
	m.Summary.Inputs, m.Summary.Imputed = inputs, m.Summary.Imputed+missing(j.Plots)
	annotate(p, j, m)
	if m.Frame, err = json.Marshal(j.Frame); err != nil {
		return nil, err
	}
	if err := p.folder.Commit(m); err != nil {
		return nil, err
	}
	fit := &storedFit{Fit: sampled, frame: j.Frame}

	// The tables. A run that changes nothing leaves other settings' chains alone, finished or not.
	if !reused || !tablesAreCurrent(p, fit) {
		if err := p.folder.Prune(m, append(candidates, chains.storage.Dir)); err != nil {
			return nil, err
		}
		if _, err := p.folder.Ledger().Retire(heldOutFile, nil); err != nil { // the report writes this fit's
			return nil, err
		}
		p.progress.Until(100)
		if err := writeTables(ctx, p, fit, lacking, j.Plots); err != nil {
			return nil, err
		}
	}
	if err := settleAssessment(ctx, p, fit, func() *fittedData { return assessed }); err != nil {
		return nil, err
	}
	return fit, writeSummary(p, fit)
}

// annotate adds to a fit's summary what the sampler does not know.
func annotate(p project, j *job, m *store.Manifest) {
	s := &m.Summary
	if s.FromStoredFields {
		j.remarks(p).Noticef("stage 1 was reused, and stage 2 refitted from its %d stored fields, "+
			"since the plots or their model "+
			"have changed. --fresh fits both anew, with stage 2 on every draw", s.Kept)
	}
	s.Bands = len(m.Layout1.Outcomes)
	s.BandsLeftOut = []string{}
	for _, o := range m.Layout1.Outcomes {
		if o.Column < 0 {
			s.BandsLeftOut = append(s.BandsLeftOut, o.Name)
		}
	}
	j.Leave("bands that hardly vary", len(s.BandsLeftOut))
	s.Variables, s.Years, s.PlotModelFrom = m.Time.InOrder(m.Variables()), p.cfg.Time.Years, ""
	if m.Borrowed != nil {
		s.PlotModelFrom = m.Borrowed.From
	}
	s.Settings, s.LeftOut = p.cfg, j.LeftOut
	s.Notices, s.Warnings = slices.Clone(j.Notices), slices.Clone(j.Warnings)
	if !s.Converged {
		s.Warnings = append(s.Warnings, unconverged(s))
	}
}

// unconverged returns the warning about a fit that has not converged.
func unconverged(s *store.Summary) string {
	advice := fmt.Sprintf("Raise max_iterations under [mcmc] above %d, or try fewer factors", s.Draws)
	if s.Settings.MCMC.Iterations > 0 {
		advice = "Raise iterations under [mcmc], or remove it to run until converged"
	}
	rule := "Converged chains have R-hat at most 1.01 and bulk ESS at least 400, but " + diagnostics(s)
	if s.UntilMaps() {
		rule = fmt.Sprintf("Stable maps have a Monte Carlo error of at most %g%% of their standard deviation, but ",
			100*sfnngp.MaxMapError)
		if math.IsNaN(float64(s.MapError)) {
			rule += "the draws are too few to be judged"
		} else {
			rule += fmt.Sprintf("it is %.1f%%", 100*s.MapError)
		}
	}
	return fmt.Sprintf("THE FIT HAS NOT CONVERGED, so its maps and totals are a draft: another run could give other values, "+
		"and the intervals may be too narrow. %s; the stored chains are then extended. (%s)", advice, rule)
}

func diagnostics(s *store.Summary) string {
	if math.IsNaN(float64(s.MaxRHat + s.MinESSBulk)) {
		return "some draws are too few or too alike to be judged"
	}
	return fmt.Sprintf("R-hat is up to %.3f and bulk ESS down to %.0f (%s)", s.MaxRHat, s.MinESSBulk, s.Slowest)
}

func warnIfUnconverged(p project, fit *storedFit) {
	if !fit.Summary.Converged {
		p.progress.Warnf("%s", unconverged(&fit.Summary))
	}
}
