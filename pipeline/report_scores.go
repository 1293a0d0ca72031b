package pipeline

import (
	"context"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/report"
	"sfmap/pipeline/internal/store"
	"sfmap/pipeline/internal/validate"
	"sfmap/raster"
)

// addScores adds the fit's accuracy, what an earlier validation found, and what the plots say of the area's means.
// The study may be nil.
func addScores(ctx context.Context, p project, c *report.Content, fit *storedFit, st *survey.Study) (err error) {
	if card := storedScorecard(p, fit); card != nil {
		c.Scorecard = *card
	}
	assessment := readFitNote[validate.Assessment](p, fit.Manifest, accuracyNote)
	if st != nil && st.Plots != nil {
		// The note lacks the prediction of each plot.
		if assessment, err = fit.assess(ctx, p, &fittedData{plots: st.Plots}); err != nil {
			return err
		}
	}
	if assessment == nil {
		return nil
	}
	if assessment.Unchecked != "" {
		c.Unchecked = assessment.Unchecked
	}
	for j, a := range assessment.Accuracies {
		own := report.Accuracy{Accuracy: a, Units: fit.units(p.cfg)(a.Name)}
		isOwn := func(m report.Map) bool { return m.Kind == store.Variable && m.Name == a.Name }
		if i := slices.IndexFunc(c.Maps, isOwn); i >= 0 && a.HeldOut != nil {
			if own.Survey, err = surveyOf(p, fit, c, c.Maps[i].Layer, st.Plots, j, a.HeldOut); err != nil {
				return err
			}
		}
		c.Accuracies = append(c.Accuracies, own)
	}
	return nil
}

// surveyOf returns what the plots on a variable's map say of its mean there, or nil if they are too few.
// A plot that has no held-out prediction is compared with the map itself.
func surveyOf(p project, fit *storedFit, c *report.Content, layer store.Layer, plots *dataset.Table, variable int,
	held []validate.Held,
) (*report.Survey, error) {
	if layer.Files["mean"] == "" {
		return nil, nil //nolint:nilnil // The maps of release 0.1.0 have no mean.
	}
	predicted, err := sampleMap(p, fit, layer.Files["mean"], plots.X, plots.Y)
	if err != nil {
		return nil, err
	}
	heldOut := make([]bool, plots.Rows())
	for _, h := range held {
		if heldOut[h.Row] = true; !isMissing(predicted[h.Row]) {
			predicted[h.Row] = float32(h.Mean)
		}
	}
	var survey report.Survey
	var observations, predictions []float64
	for plot, prediction := range predicted {
		observed := plots.Row(plot)[variable]
		if isMissing(observed + prediction) {
			continue
		}
		observations, predictions = append(observations, float64(observed)), append(predictions, float64(prediction))
		if c.Survey.Plots[plot].Flown {
			survey.Flown++
		}
		if !heldOut[plot] {
			survey.NotHeldOut++
		}
	}
	if len(observations) < 2 {
		return nil, nil //nolint:nilnil // There is no standard error.
	}
	survey.Survey = validate.NewSurvey(float64(layer.Mean), observations, predictions)
	return &survey, nil
}

// sampleMap returns a map's values at places in the model's CRS, which are NaN where it has none.
func sampleMap(p project, fit *storedFit, name string, x, y []float64) ([]float32, error) {
	f, err := raster.Open(p.out(name))
	if err != nil {
		return nil, err
	}
	defer f.Close()
	f.Grid = survey.InUnitOf(f.Grid, fit.frame.CRS)
	return f.Sample(x, y, nil)
}
