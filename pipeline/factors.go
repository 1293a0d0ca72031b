package pipeline

import (
	"context"
	"fmt"
	"math"
	"slices"

	"sfmap/internal/engine/predict"
	"sfmap/internal/host/message"
	"sfmap/pipeline/internal/store"
)

// firstFits returns the data and the numbers of factors of the fits that a job needs first: its own, or the
// candidates that chooseFactors will ask for.
func firstFits(p project, j *job) (sampling, []int, error) {
	if !p.cfg.Model.AutoFactors {
		return samplingOf(p.cfg, j.Study), []int{j.factors}, nil
	}
	d, err := layOut(p, j.Study, Validation{})
	if err != nil {
		return sampling{}, nil, fmt.Errorf(`factors = "auto" needs a validation, and %w`, err)
	}
	return d.data, d.factors, nil
}

// chooseFactors settles factors = "auto", and says why. It also returns the folders of the candidates' chains. The
// caller holds the lock.
func chooseFactors(ctx context.Context, p project, j *job) (q int, candidates []string, err error) {
	d, err := layOut(p, j.Study, Validation{})
	if err != nil {
		return 0, nil, err
	}
	if len(d.factors) == 1 {
		j.remarks(p).Noticef("factors = %d is all that the data bear", d.factors[0])
		return d.factors[0], nil, nil
	}
	if d.data.plan.Blended {
		d.blendScores = map[int][]float64{}
	}
	results, candidates, err := compare(ctx, p, d)
	if err != nil {
		return 0, nil, err
	}
	card := d.scorecard(results)
	if d.blendScores != nil {
		card.Chosen, card.Why = chooseForBlend(d.factors, d.blendScores)
	}
	// The user's own validation of these data stays.
	if !p.folder.Ledger().Intact(dataKey(p.cfg, j.Study), scorecardFile, validationFile) {
		if err := writeValidation(p, d, card, results); err != nil {
			return 0, nil, err
		}
	}
	j.remarks(p).Noticef("%s", card.Why)
	return card.Chosen, candidates, nil
}

// scoreBlend learns the blend on a candidate fit, and returns its CRPS on held-out sites for each variable, or without
// plots for each band. The factors reach the blend's maps only there, through the kriging between the sites.
func (d *design) scoreBlend(ctx context.Context, p project, fit *store.Fit) (scores []float64, err error) {
	p.progress = message.Discard
	_, parts, err := partsOf(ctx, p, d.data, d.Frame, fit)
	if err != nil {
		return nil, err
	}
	for _, e := range parts.Evidence() {
		if e.Between != nil && (d.Plots == nil || e.Target.Kind == predict.Variable) {
			scores = append(scores, e.Between.Blend.CRPS)
		}
	}
	return scores, nil
}

// chooseForBlend returns the fewest factors whose blend scores within half a percent of the best, and says so.
func chooseForBlend(factors []int, scores map[int][]float64) (q int, why string) {
	const tolerance = 0.005
	means := make([]float64, len(factors)) // of the logarithms, so that no variable's units count
	for i, q := range factors {
		for _, crps := range scores[q] {
			means[i] += math.Log(max(crps, math.SmallestNonzeroFloat64)) / float64(len(scores[q]))
		}
	}
	best := slices.Min(means)
	q = factors[slices.IndexFunc(means, func(mean float64) bool { return mean <= best+tolerance })]
	return q, fmt.Sprintf("factors = %d is the fewest whose blend has a CRPS within %g%% of the best, on sites held out "+
		"from it; the worst number's is %.1f%% above the best", q, 100*tolerance, 100*math.Expm1(slices.Max(means)-best))
}
