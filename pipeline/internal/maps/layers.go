package maps

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"sfmap/internal/config"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
	"sfmap/pipeline/internal/store"
	"sfmap/pipeline/internal/totals"
)

// A Layer is a quantity that a fit predicts.
type Layer struct {
	store.Layer
	Target predict.Target
	Stem   string // stands for it in the names of files

	Thresholds  []totals.Threshold
	SharedError float64
	Bounds      dataset.Bounds
}

// dominant is the statistic of a whole that says which of its parts is the greatest.
const dominant = "dominant"

// AddThreshold gives the layer a map of the probability beyond a threshold, and totals of the area there.
func (l *Layer) AddThreshold(t totals.Threshold) {
	l.Thresholds, l.Files[t.Name] = append(l.Thresholds, t), mapsDir+l.Stem+"_"+t.Name+".tif"
}

// loss is the threshold of a change: that it is negative.
const loss = "loss"

// AddLoss makes the layer the change in a quantity, with a map of the probability that this has fallen.
func (l *Layer) AddLoss() {
	l.Change, l.Thresholds = true, append(l.Thresholds, totals.Threshold{Name: loss, Below: true})
	l.Files[loss] = mapsDir + strings.TrimSuffix(l.Stem, dataset.ChangeOf("")) + "_" + loss + ".tif"
}

// JoinSum makes the layer the whole of a sum, or one of its parts.
func (l *Layer) JoinSum(whole string, parts []string) {
	if l.Whole, l.Parts = whole, parts; l.isWhole() {
		l.Files[dominant] = mapsDir + l.Stem + "_" + dominant + ".tif"
	}
}

func (l Layer) isWhole() bool { return l.Whole == l.Name }

// statistics returns the names of the layer's maps, beginning with the median.
func (l Layer) statistics() []string {
	all := slices.Clone(store.Statistics[:])
	for _, t := range l.Thresholds {
		all = append(all, t.Name)
	}
	if l.isWhole() {
		all = append(all, dominant)
	}
	return all
}

// block returns the name of the block of a stored tile that holds a statistic.
func (l Layer) block(statistic string) string {
	if statistic != "mean" && slices.Contains(store.Statistics[:], statistic) {
		statistic = "centre"
	}
	return strings.Join(append([]string{l.Stem, statistic}, l.Parts...), "/")
}

// blocks returns the names of the layer's blocks: of the pixels' centres, their means, and any further statistics.
func (l Layer) blocks() []string {
	names := []string{l.block("median"), l.block("mean")}
	for _, statistic := range l.statistics()[len(store.Statistics):] {
		names = append(names, l.block(statistic))
	}
	return names
}

// Quantities returns the layers as totals know them.
func Quantities(layers []Layer) (all []totals.Quantity) {
	for _, l := range layers {
		all = append(all, totals.Quantity{
			Name: l.Name, Units: l.Units, Target: l.Target,
			Thresholds:  l.Thresholds,
			SharedError: l.SharedError, Bounds: l.Bounds,
		})
	}
	return all
}

// Layers returns a fit's variables, bands and factors, in that order. Of two years, each has its years and then its change.
func Layers(m *store.Manifest, units func(name string) string) []Layer {
	var layers []Layer
	var names []string
	add := func(name, kind, unit string, target predict.Target) {
		layers = append(layers, Layer{Layer: store.Layer{Name: name, Kind: kind, Units: unit}, Target: target})
		names = append(names, name)
	}
	variables, bands := m.Variables(), m.Bands()
	for _, name := range m.Time.InOrder(variables) {
		add(name, store.Variable, units(name), predict.Target{Kind: predict.Variable, Index: slices.Index(variables, name)})
	}
	for _, name := range m.Time.InOrder(bands) {
		add(name, store.Band, units(name), predict.Target{Kind: predict.Band, Index: slices.Index(bands, name)})
	}
	for k := range m.Layout1.Factors {
		add(fmt.Sprintf("factor_%d", k+1), store.Factor, "", predict.Target{Kind: predict.Factor, Index: k})
	}
	for i, stem := range table.FileNames(names) {
		layers[i].Stem, layers[i].Files = stem, map[string]string{}
		for _, statistic := range store.Statistics {
			layers[i].Files[statistic] = mapsDir + stem + "_" + statistic + ".tif"
		}
	}
	return layers
}

// Choose returns those of a fit's layers that the configuration wants mapped.
func Choose(all []Layer, cfg *config.Config, t *dataset.Time) ([]Layer, error) {
	var bands []string
	for _, l := range all {
		if l.Kind == store.Band {
			bands = append(bands, l.Name)
		}
	}
	for _, pattern := range cfg.Map.Bands {
		if !slices.ContainsFunc(t.WithBases(bands), func(name string) bool { return config.Matches(pattern, name) }) {
			return nil, message.Inputf("%s: map.bands has %q, which matches no band of the fit. Its bands are %s",
				cfg.File, pattern, table.List(bands))
		}
	}
	hasVariables := all[0].Kind == store.Variable
	chosen := slices.DeleteFunc(slices.Clone(all), func(l Layer) bool {
		switch l.Kind {
		case store.Band:
			return !WantsBand(cfg.Map, hasVariables, l.Name, t)
		case store.Factor:
			return !cfg.Map.Factors
		default:
			return false
		}
	})
	return chosen, nil
}

// WantsBand reports whether a band is to be mapped.
func WantsBand(settings config.Map, hasVariables bool, band string, t *dataset.Time) bool {
	if settings.Bands == nil {
		return !hasVariables
	}
	return config.MatchesAny(settings.Bands, band, t)
}

// Targets returns what the predictor calls the layers.
func Targets(layers []Layer) []predict.Target {
	targets := make([]predict.Target, len(layers))
	for i, l := range layers {
		targets[i] = l.Target
	}
	return targets
}

// is reports whether a finished layer is of this quantity.
func (l Layer) is(done store.Layer) bool { return done.Kind == l.Kind && done.Name == l.Name }

// tiffs returns the names of a layer's maps. It leaves out the styles, which users may save over.
func tiffs(l store.Layer) []string { return slices.Sorted(maps.Values(l.Files)) }

// files returns the names of a layer's maps and styles.
func files(l store.Layer) []string {
	var names []string
	for _, tiff := range tiffs(l) {
		names = append(names, tiff, stylePath(tiff))
	}
	return names
}
