package pipeline

import (
	"cmp"
	stdmaps "maps"
	"slices"

	"sfmap/internal/config"
	"sfmap/internal/engine/predict"
	"sfmap/internal/survey"
	"sfmap/internal/survey/observations"
	"sfmap/pipeline/internal/maps"
	"sfmap/pipeline/internal/store"
	"sfmap/pipeline/internal/totals"
)

func namesOf(layers []maps.Layer) (names []string) {
	for _, l := range layers {
		names = append(names, l.Name)
	}
	return names
}

// mapped returns the layers that the configuration wants mapped, with their thresholds, sums and shared errors.
func (fit *storedFit) mapped(cfg *config.Config) ([]maps.Layer, error) {
	layers, err := maps.Choose(fit.layers(cfg, store.Variable, store.Band, store.Factor), cfg, fit.Time)
	if err != nil {
		return nil, err
	}
	names := namesOf(maps.Totalled(layers)) // which come first
	above, shared := config.PerOutcome[[]float64]{Each: cfg.Map.Above}, config.PerOutcome[float64]{}
	if cfg.Plots != nil {
		shared.Each = cfg.Plots.SharedError
	}
	known := fit.Time.WithBases(names)
	parts, err := survey.Parts(cfg, fit.frame, names)
	if err := cmp.Or(err, observations.CheckNames(cfg.File, "map.above", above.Names(), known),
		observations.CheckNames(cfg.File, "plots.shared_error", shared.Names(), known)); err != nil {
		return nil, err
	}
	for i, name := range names {
		layers[i].SharedError, _ = shared.For(fit.Time.Base(name))
		layers[i].Bounds = fit.Posterior.Limits(layers[i].Target).Bounds
		values, own := above.For(name)
		if fit.Time.IsChange(name) {
			layers[i].AddLoss()
		} else if !own {
			values, _ = above.For(fit.Time.Base(name))
		}
		for _, value := range values {
			layers[i].AddThreshold(totals.Above(value))
		}
	}
	for name, own := range parts {
		whole := &layers[slices.Index(names, name)]
		whole.JoinSum(name, own)
		for _, name := range own {
			part := &layers[slices.Index(names, name)]
			part.JoinSum(whole.Name, own)
			part.Units, part.SharedError = cmp.Or(part.Units, whole.Units), cmp.Or(part.SharedError, whole.SharedError)
		}
	}
	return layers, nil
}

// model returns what predicts for the maps, the totals and points: the fit's predictor, with its parts adding up.
func (fit *storedFit) model(cfg *config.Config) (predict.Model, error) {
	variables := fit.layers(cfg, store.Variable)
	names := namesOf(variables)
	parts, err := survey.Parts(cfg, fit.frame, names)
	if err != nil {
		return nil, err
	}
	var sums []totals.Sum
	for _, whole := range slices.Sorted(stdmaps.Keys(parts)) {
		sum := totals.Sum{Whole: variables[slices.Index(names, whole)].Target}
		for _, part := range parts[whole] {
			sum.Parts = append(sum.Parts, variables[slices.Index(names, part)].Target)
		}
		sums = append(sums, sum)
	}
	model, err := fit.Predictor()
	return totals.AddingUp(model, sums), err
}
