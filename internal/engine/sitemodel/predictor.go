package sitemodel

import (
	"math"
	"slices"

	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/forest"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/sfnngp"
)

// A Predictor predicts where there is no LiDAR. It is safe for concurrent use.
type Predictor struct {
	*Model
	kriging *sfnngp.Predictor
}

// NewPredictor prepares to predict from the model, and from the stage 1 that it was learned with.
func (m *Model) NewPredictor(fit *sfnngp.Fit) (*Predictor, error) {
	if err := m.check(fit); err != nil {
		return nil, err
	}
	kriging, err := m.newKriging(fit)
	return &Predictor{m, kriging}, err
}

// Predict visits each target, all of which must have a Quantity, at each place that has the covariates that it needs.
// A distribution is valid during its visit only.
func (p *Predictor) Predict(places *dataset.Places, targets []predict.Target,
	visit func(place, target int, d *blend.Distribution),
) error {
	normals, distances := make([]predict.Normal, len(places.X)*len(targets)), make([]float64, len(places.X))
	err := p.kriging.Normals(*places, targets, func(place int, distance float64, own []predict.Normal) {
		distances[place] = distance
		copy(normals[place*len(targets):], own)
	})
	if err != nil {
		return err
	}
	byForest := make([][]int, len(p.Forests))
	for k, t := range targets {
		f := p.Quantity(t).Forest
		byForest[f] = append(byForest[f], k)
	}
	var features []float32
	var pair blend.Pair
	var blended blend.Distribution
	for f, own := range byForest {
		if len(own) == 0 {
			continue
		}
		reader := p.Forests[f].Forest.NewReader()
		for batch := range slices.Chunk(dataset.Rows(0, len(places.X)), forest.Batch) {
			if features, err = p.Forests[f].appendFeatures(features[:0], places, batch); err != nil {
				return err
			}
			reader.Locate(features)
			for i, place := range batch {
				for _, k := range own {
					q, normal := p.Quantity(targets[k]), normals[place*len(targets)+k]
					if math.IsNaN(normal.Mean) {
						continue
					}
					pair.Process.SetNormal(normal, q.Support)
					pair.Forest.SetForest(reader, i, q.Values)
					pair.Measure()
					blended.Floor = q.Floor()
					q.Mix.At(distances[place]).Apply(&blended, &pair)
					visit(place, k, &blended)
				}
			}
		}
	}
	return nil
}
