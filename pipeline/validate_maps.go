package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"sfmap/internal/engine"
	"sfmap/internal/engine/applicability"
	"sfmap/internal/engine/plotmodel"
	"sfmap/internal/host/message"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/maps"
	"sfmap/pipeline/internal/store"
	"sfmap/pipeline/internal/validate"
)

// scoreMaps scores the model that the configuration would map with, under the LiDAR and by distance from it. It uses
// what the stored fit has of that model, and leaves that fit as it is. The caller holds the lock.
func scoreMaps(ctx context.Context, p project, d *design) (*validate.MapScores, error) {
	q, err := mappedFactors(p, d)
	if err != nil {
		return nil, err
	}
	data := samplingOf(p.cfg, d.Study)
	fit, err := d.fit(ctx, p.within(0, 50), data, q)
	if err != nil {
		return nil, err
	}
	d.whole = fit
	in, parts, err := partsOf(ctx, p.within(50, 65), data, d.Frame, fit)
	if err != nil {
		return nil, err
	}
	p = p.within(65, 100)
	fitted := validate.Fitted{
		Fit: fit.Posterior, Evidence: parts.Evidence(), LiDAR: sampleOf(data).lidar, Plots: d.Plots, Folds: d.folds,
	}
	assessment, err := d.trial.Assess(ctx, fitted, p.progress)
	if err != nil {
		return nil, err
	}
	var notRefitted []string
	if d.Plots != nil {
		if d.groups != nil { // so that the weights are learned on such groups too
			grouped := *d.Plots
			in.Plots, grouped.Clusters = &grouped, d.groups
		}
		if notRefitted, err = assessment.Refit(ctx, in, d.folds, p.progress); err != nil {
			return nil, err
		}
	}
	var pixels applicability.Distances
	if d.Census == nil || fit.Regions != nil { // an overview alone does not tell where the LiDAR is
		pixels, err = pixelDistances(ctx, p, &storedFit{Fit: fit, frame: d.Frame}, parts)
	}
	scores := validate.NewMapScores(assessment, q, pixels)
	if scores.Method = d.describeMaps(q, parts, assessment, notRefitted); d.Plots != nil {
		scores.HeldOut = d.heldOut
	}
	return scores, err
}

// mappedFactors returns the configuration's number of factors, or of those that are compared the nearest to it.
// Under factors = "auto" the configuration's is the stored fit's, if that is of these data, and else the default.
func mappedFactors(p project, d *design) (int, error) {
	q, err := settleFactors(p.cfg, d.Study, message.Discard)
	if m, absent := p.folder.Manifest(); p.cfg.Model.AutoFactors && absent == nil && m.DataKey == dataKey(p.cfg, d.Study) {
		q = m.Summary.Factors
	}
	if len(d.factors) == 0 {
		return q, err
	}
	gap := func(factors int) int { return max(factors-q, q-factors) }
	return slices.MinFunc(d.factors, func(a, b int) int { return cmp.Compare(gap(a), gap(b)) }), nil
}

// partsOf returns the parts that the configuration asks for, and what they are learned from. It stores nothing.
func partsOf(ctx context.Context, p project, data sampling, frame survey.Frame, fit *store.Fit,
) (job engine.Job, parts *engine.Parts, err error) {
	job, key, err := blendJob(p, data, frame, fit)
	switch {
	case err != nil:
	case key == "":
		parts = &engine.Parts{Linear: fit.Posterior}
	case fit.HasBlend(key):
		parts, err = fit.Parts()
	default:
		parts, err = learnForests(ctx, p, job)
	}
	return job, parts, err
}

// pixelDistances counts the map's pixels by their distance from the LiDAR. It counts none if no map can be made.
func pixelDistances(ctx context.Context, p project, fit *storedFit, parts *engine.Parts,
) (pixels applicability.Distances, err error) {
	m := &maps.Mapper{Threads: p.threads, Progress: p.progress}
	if m.Area, err = fit.area(p.cfg); err == nil {
		pixels, err = m.Distances(ctx, fit.coverage(parts))
	}
	if message.IsInput(err) {
		return applicability.Distances{}, nil
	}
	return pixels, err
}

// describeMaps says in sentences what the maps' scores were measured against, and which flags they follow.
func (d *design) describeMaps(q int, parts *engine.Parts, a *validate.Assessment, notRefitted []string) []string {
	var flownBlend, betweenBlend, betweenAlone bool
	for _, own := range a.Accuracies {
		flownBlend, betweenBlend = flownBlend || validate.Blended(own.UnderLiDAR), betweenBlend || validate.Blended(own.Between)
		betweenAlone = betweenAlone || own.Between == nil && own.ByDistance != nil
	}
	text := []string{fmt.Sprintf("The model has %s. Lower CRPS and RMSPE are better, and coverage should be near 95%%.",
		message.Count(q, "factor"))}
	add := func(applies bool, format string, args ...any) {
		if applies {
			text = append(text, fmt.Sprintf(format, args...))
		}
	}
	if d.LiDAR.Empty() {
		return []string{"Lower CRPS and RMSPE are better, and coverage should be near 95%.",
			fmt.Sprintf("The scores are against the measurements of %s.", d.heldOut)}
	}
	hasPlots := d.Plots != nil
	add(flownBlend || betweenBlend, "RMSPE and coverage are the blend's, and the weights are the SF-NNGP's and the forest's.")
	add(hasPlots, "Under the LiDAR the scores are against measurements: those with LiDAR of %s.", d.heldOut)
	add(flownBlend, "Both parts and their weights are learned anew in each fold. There the SF-NNGP's part is its stage 2 "+
		"with a wider kernel.")
	add(notRefitted != nil, "A fold leaves under %d plots with LiDAR for %s, which is scored in ten random folds instead.",
		plotmodel.MinPlots, strings.Join(notRefitted, ", "))
	add(!hasPlots, "Under the LiDAR nothing is held out: the score is the noise of a site's own measurement, "+
		"which the intervals there allow for.")
	if betweenBlend {
		add(true, "Away from the LiDAR, its sites are held out in squares of %s, and each is scored with the weights "+
			"of the other folds.", message.Distance(parts.Sites.BlockSide))
		add(hasPlots, "Nobody measured the variables at those sites, so there the scores are against values drawn from the "+
			"model of the plots, not against measurements. They are right as far as that model's intervals are.")
	}
	add(betweenAlone, "Where the SF-NNGP predicts alone, the scores away from the LiDAR are against measurements, each "+
		"predicted without the LiDAR within that distance.")
	add(a.Unchecked != "", "%s.", a.Unchecked)
	add(!hasPlots, "--folds and --block apply only to the comparison of numbers of factors.")
	add(d.trial.Buffer > 0, "--buffer applies only to the comparison of numbers of factors, since a forest cannot forget "+
		"the sites near one place. The rows by distance above take its place.")
	return text
}
