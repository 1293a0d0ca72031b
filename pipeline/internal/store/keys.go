package store

import (
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/engine/sfnngp/fitting"
)

// This file spells out the keys of a fit. The names and the order of the members are part of the stored format.
// A new field of a table or of the options joins its object through Object.With.

func tableKey(t *dataset.Table) Key {
	if key, ok := notedKey(t); ok {
		return key
	}
	// The four large members go in as bytes, and stand as null in the object.
	return NewKey(t.X, t.Y, t.Values, t.Covariates, Object{
		"X", nil, "Y", nil, "Names", t.Names, "Values", nil, "Transforms", t.Transforms,
		"CovariateNames", t.CovariateNames, "Covariates", nil, "Uses", t.Uses,
		"Pixels", Object{"x", t.Pixels.X, "y", t.Pixels.Y, "side", t.Pixels.Side},
	}.With("Bounds", boundsList(t.ValueBounds)).With("Clusters", t.Clusters))
}

func boundsList(all []dataset.Bounds) (list []any) {
	for _, b := range all {
		list = append(list, b.HasLower, b.Lower, b.HasUpper, b.Upper)
	}
	return list
}

func optionsObject(o sfnngp.Options) Object {
	return Object{
		"Factors", o.Factors, "PlotFactors", o.PlotFactors, "Neighbors", o.Neighbors, "Warmup", o.Warmup,
		"Paper", o.Paper, "Triangular", o.Triangular, "JointTrend", o.JointTrend,
		"Range", o.Range, "BetaVariance", o.BetaVariance, "Seed", o.Seed,
	}
}

func footprintObject(f dataset.Footprint) Object {
	return Object{"column", f.Column, "row", f.Row, "within", f.Within}
}

// DataKey returns a digest of the data and of the options.
func DataKey(data fitting.Data, options sfnngp.Options) string {
	key := NewKey(tableKey(data.LiDAR).String(), footprintObject(data.Footprint), optionsObject(options))
	if data.Plots != nil {
		key.Add(tableKey(data.Plots).String())
	}
	return key.String()
}

// stage1Key returns a digest of all that decides the draws of stage 1. What only the plots use stays out of it, so
// that changing that refits stage 2 alone.
func stage1Key(lidar Key, revision string, footprint dataset.Footprint, options sfnngp.Options) string {
	options.PlotFactors, footprint.Within = 0, 0
	return lidar.clone().Add(revision, optionsObject(options), footprintObject(footprint)).String()
}

// FirstWarmup is the default warm-up of release 0.1.0.
const FirstWarmup = 500

// firstReleaseKeys returns the keys that a fit of the same data and settings has if release 0.1.0 finished it. Its
// sampler drew from the same posterior, so such a fit is as good as a new one. Its chains are in other folders than
// this sampler's, and so are never resumed.
func firstReleaseKeys(lidar Key, data fitting.Data, options sfnngp.Options, plan fitting.Plan) (keys []string) {
	warmups := []int{options.Warmup}
	if options.Warmup == sfnngp.DefaultWarmup {
		warmups = append(warmups, FirstWarmup)
	}
	for _, options.Warmup = range warmups {
		dir := stage1Dir(stage1Key(lidar, "0.1.0", data.Footprint, options))
		keys = append(keys, fitKey(dir, plotsKey(data, options), data.Footprint, plan))
	}
	return keys
}

// plotsKey returns a digest of all that decides the draws of stage 2, besides those of stage 1.
func plotsKey(data fitting.Data, options sfnngp.Options) string {
	if data.Plots == nil {
		return "none"
	}
	return tableKey(data.Plots).Add(optionsObject(options), footprintObject(data.Footprint)).String()
}

// fitKey returns a digest of all that decides a finished fit: its chains, and where they may stop.
func fitKey(stage1Dir, plotsKey string, footprint dataset.Footprint, plan fitting.Plan) string {
	return withRule(NewKey(stage1Dir, plotsKey, footprintObject(footprint), plan.Chains, plan.Keep, plan.Lengths()), plan)
}

// withRule finishes a key with the rule by which the chains stop, unless that is the one of formats 1 and 2.
func withRule(key Key, plan fitting.Plan) string {
	if rule := (Object{}).With("until_maps", plan.UntilMaps).With("blended", plan.Blended); len(rule) > 0 {
		key.Add(rule)
	}
	return key.String()
}

// TablesKey returns a digest of all that the fit's tables are made from.
func (m *Manifest) TablesKey() string { return NewKey(m.Summary.Fit, m.Key, m.Frame).String() }

// chainsObject stands in a key for the finished chains.
func chainsObject(chains []Finished) []Object {
	objects := make([]Object, len(chains))
	for k, c := range chains {
		objects[k] = Object{"dir", c.Dir, "rows", rowsObject(c)}.With("fields", fieldObjects(c))
	}
	return objects
}

func rowsObject(c Finished) Object {
	return Object{"rows", c.Rows.Rows, "width", c.Rows.Width, "crc32c", c.Rows.Sum}
}

func fieldObjects(c Finished) (objects []Object) {
	for _, field := range c.Fields {
		objects = append(objects, Object{"row", field.Row, "crc32c", field.Sum})
	}
	return objects
}

// Digest returns the name by which maps and tables know the fit. It stands for the stored content, and not for the
// folders that hold it, so equal draws have equal digests however they came about.
func (m *Manifest) Digest() string {
	key := NewKey(asStored(m.Layout1), asStored(m.Layout2), asStored(m.Regional), m.SitesSum, asStored(m.Pairs))
	for _, c := range slices.Concat(m.Stage1, m.Stage2) {
		key.Add(rowsObject(c), fieldObjects(c))
	}
	for _, file := range slices.Concat(m.blendFiles(), m.regionFiles()) {
		key.Add(file.Sum)
	}
	return key.String()
}
