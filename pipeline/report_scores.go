package pipeline

import (
	"context"
	"slices"

	"sfmap/internal/survey"
	"sfmap/pipeline/internal/maps"
	"sfmap/pipeline/internal/report"
	"sfmap/pipeline/internal/store"
	"sfmap/pipeline/internal/totals"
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
		if assessment, err = fit.assess(ctx, p, fit.sampleOfStudy(st)); err != nil {
			return err
		}
	}
	if assessment == nil {
		return nil
	}
	if assessment.Unchecked != "" {
		c.Unchecked = assessment.Unchecked
	}
	accuracies := assessment.Accuracies
	if st != nil && st.Plots != nil {
		parts, err := survey.Parts(p.cfg, fit.frame, st.Plots.Names)
		if err != nil {
			return err
		}
		accuracies = addUpParts(accuracies, parts)
		if err := writeHeldOut(p, st, accuracies); err != nil {
			return err
		}
		c.Design = st.Design
	}
	checks := map[string]store.DesignBased{}
	for j, a := range accuracies {
		own := report.Accuracy{Accuracy: a, Units: fit.units(p.cfg)(a.Name)}
		isOwn := func(l store.Layer) bool { return l.Kind == store.Variable && l.Name == a.Name }
		if i := slices.IndexFunc(c.Summary.Maps, isOwn); i >= 0 && a.HeldOut != nil {
			if own.Survey, err = surveyOf(p, fit, c, c.Summary.Maps[i], st, j, a.HeldOut); err != nil {
				return err
			}
		}
		if c.Accuracies = append(c.Accuracies, own); own.Survey != nil {
			checks[a.Name] = own.Survey.DesignBased
		}
	}
	key := checksKey(maps.Finished(p.folder, fit.Summary.Fit))
	return p.folder.WriteNote(checksNote, fitNote[map[string]store.DesignBased]{key, &checks})
}

// checksNote keeps the design-based checks for summary.json.
const checksNote = "checks.json"

// checksKey stands for the maps that were checked.
func checksKey(made maps.Record) string {
	key := store.NewKey(made.Key)
	for _, l := range made.Layers {
		key.Add(l.Name, l.Parts)
	}
	return key.String()
}

// surveyOf returns what the plots on a variable's map say of its mean there, or nil if they are too few.
// A plot that has no held-out prediction is compared with the map itself.
func surveyOf(p project, fit *storedFit, c *report.Content, layer store.Layer, st *survey.Study, variable int,
	held []validate.Held,
) (*report.Survey, error) {
	if layer.Files["mean"] == "" {
		return nil, nil //nolint:nilnil // The maps of release 0.1.0 have no mean.
	}
	mapped, err := sampleMap(p, fit, layer.Files["mean"], st.Plots.X, st.Plots.Y)
	if err != nil {
		return nil, err
	}
	heldOut := make([]bool, len(mapped))
	for _, h := range held {
		if heldOut[h.Row] = true; !isMissing(mapped[h.Row]) {
			mapped[h.Row] = float32(h.Mean)
		}
	}
	var own report.Survey
	var observed, predicted []float64
	for plot, prediction := range mapped {
		observation := st.Plots.Row(plot)[variable]
		observed, predicted = append(observed, float64(observation)), append(predicted, float64(prediction))
		if isMissing(observation + prediction) {
			continue
		}
		if c.Survey.Plots[plot].Flown {
			own.Flown++
		}
		if !heldOut[plot] {
			own.NotHeldOut++
		}
	}
	var ok bool
	if own.DesignBased, ok = totals.Check(st.Design, float64(layer.Mean), observed, predicted); !ok {
		return nil, nil //nolint:nilnil // There is no standard error.
	}
	return &own, nil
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
