package validate

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"sfmap/internal/engine/holdout"
)

// A Held is the prediction of one value that was held out.
type Held struct {
	Row, Fold int
	holdout.Prediction
}

// A Result holds one model's predictions of each outcome, by row.
type Result struct {
	Factors  int
	Outcomes [][]Held
}

// Scores returns the scores of the given outcomes together, or of all if none is given.
func (r Result) Scores(outcomes ...int) holdout.Scores {
	var tally holdout.Tally
	for j, held := range r.Outcomes {
		if len(outcomes) == 0 || slices.Contains(outcomes, j) {
			for _, h := range held {
				tally.Add(h.Prediction)
			}
		}
	}
	return tally.Scores()
}

// Predictions returns those of one outcome.
func (r Result) Predictions(outcome int) []holdout.Prediction {
	predictions := make([]holdout.Prediction, len(r.Outcomes[outcome]))
	for i, h := range r.Outcomes[outcome] {
		predictions[i] = h.Prediction
	}
	return predictions
}

// relative returns the mean over records of their CRPS as a share of the baseline's, and its standard
// error. Dividing by each outcome's own baseline gives the outcomes one weight, whatever their units.
func (r Result) relative(baseline Result) (mean, standardError float64) {
	var sums, counts []float64
	for j, held := range r.Outcomes {
		scale := baseline.Scores(j).CRPS
		for _, h := range held {
			for len(sums) <= h.Row {
				sums, counts = append(sums, 0), append(counts, 0)
			}
			if scale > 0 {
				sums[h.Row] += h.CRPS / scale
				counts[h.Row]++
			}
		}
	}
	var records []float64
	for row, n := range counts {
		if n > 0 {
			records = append(records, sums[row]/n)
		}
	}
	if len(records) < 2 {
		return stat.Mean(records, nil), 0
	}
	mean, sd := stat.MeanStdDev(records, nil)
	return mean, sd / math.Sqrt(float64(len(records)))
}

// Choose returns the fewest factors whose CRPS is within one standard error of the best, and the reason
// in words. The results are in ascending order, from the baseline without factors, which is not a candidate.
func Choose(results []Result) (factors int, why string) {
	baseline, candidates := results[0], results[1:]
	means, errs := make([]float64, len(candidates)), make([]float64, len(candidates))
	best := 0
	for i, c := range candidates {
		if means[i], errs[i] = c.relative(baseline); means[i] < means[best] {
			best = i
		}
	}
	chosen := 0
	for chosen < best && means[chosen] > means[best]+errs[best] {
		chosen++
	}
	factors = candidates[chosen].Factors
	why = fmt.Sprintf("factors = %d is the smallest within one standard error of the best held-out CRPS. "+
		"As a share of the CRPS of the covariates alone, the best is %.3f ± %.3f, at %d",
		factors, means[best], errs[best], candidates[best].Factors)
	if chosen < best {
		why += fmt.Sprintf("; %d gives %.3f", factors, means[chosen])
	}
	if chosen > 0 {
		why += fmt.Sprintf("; %d gives %.3f, which is outside", candidates[chosen-1].Factors, means[chosen-1])
	}
	return factors, why
}
