package regions

import (
	"cmp"
	"slices"
	"sync"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
)

// A joint draws whole maps from the regions' own draws. All regions get one seed, so draw d has the same error of the
// plot model in each, and a total over many regions keeps that error whole.
type joint struct {
	layout  *Layout
	targets int
	regions *Cache[predict.JointDraws]
	draws   func() int
}

// Joint implements predict.Model.
func (m *Model) Joint(targets []predict.Target, seed uint64) predict.JointDraws {
	j := &joint{layout: m.Layout, targets: len(targets)}
	j.regions = NewCache(func(region int) (predict.JointDraws, error) {
		model, err := m.Open(region)
		if err != nil {
			return nil, err
		}
		return model.Joint(targets, seed), nil
	})
	j.draws = sync.OnceValue(func() int {
		for region := range m.Layout.Len() {
			if own, err := j.regions.Get(region); err == nil {
				return own.Draws()
			}
		}
		return 1 // Tile will report why no region opens
	})
	return j
}

// Draws implements predict.JointDraws.
func (j *joint) Draws() int { return j.draws() }

// Tile implements predict.JointDraws.
func (j *joint) Tile(places dataset.Places, visit func(place int, draws []float32)) error {
	const mostValues = 2 << 20 // of the places that wait for their other regions
	shares := j.layout.Shares(places.X, places.Y)
	var fading []int
	for _, share := range shares {
		var alone []int
		for i, place := range share.Places {
			if share.Weights[i] == 1 {
				alone = append(alone, place)
			} else {
				fading = append(fading, place)
			}
		}
		err := j.from(share.Region, places.Subset(alone), func(i int, draws []float32) { visit(alone[i], draws) })
		if err != nil {
			return err
		}
	}
	slices.Sort(fading)
	for batch := range slices.Chunk(slices.Compact(fading), max(mostValues/max(j.targets*j.draws(), 1), 1)) {
		if err := j.fade(places.Subset(batch), func(i int, draws []float32) { visit(batch[i], draws) }); err != nil {
			return err
		}
	}
	return nil
}

// from visits one region's draws. A region that has another number of them repeats or skips some.
func (j *joint) from(region int, places dataset.Places, visit func(place int, draws []float32)) error {
	if len(places.X) == 0 {
		return nil
	}
	own, err := j.regions.Get(region)
	if err != nil {
		return err
	}
	has, wanted := own.Draws(), j.draws()
	if has == wanted {
		return own.Tile(places, visit)
	}
	resampled := make([]float32, j.targets*wanted)
	return own.Tile(places, func(place int, draws []float32) {
		for i := range resampled {
			resampled[i] = draws[i/wanted*has+i%wanted*has/wanted]
		}
		visit(place, resampled)
	})
}

// fade draws at places where several regions have weight. The weighted mean of their draws would vary too little, since
// they are partly independent. So it only gives the draws' order, and their values are the weighted mean of the
// regions' sorted draws, which is the cross-faded quantile function.
func (j *joint) fade(places dataset.Places, visit func(place int, draws []float32)) error {
	n := j.draws()
	width := j.targets * n
	means, quantiles := make([]float32, len(places.X)*width), make([]float32, len(places.X)*width)
	weights, scratch := make([]float32, len(places.X)), make([]float32, width)
	for _, share := range j.layout.Shares(places.X, places.Y) {
		err := j.from(share.Region, places.Subset(share.Places), func(i int, draws []float32) {
			place, weight := share.Places[i], float32(share.Weights[i])
			copy(scratch, draws)
			for own := range slices.Chunk(scratch, n) {
				slices.Sort(own)
			}
			for k, v := range draws {
				means[place*width+k] += weight * v
				quantiles[place*width+k] += weight * scratch[k]
			}
			weights[place] += weight
		})
		if err != nil {
			return err
		}
	}
	order := dataset.Rows(0, n)
	for place, weight := range weights {
		if weight == 0 {
			continue
		}
		for first := 0; first < width; first += n {
			mean := means[place*width+first:]
			slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(mean[a], mean[b]), a-b) })
			for rank, draw := range order {
				scratch[first+draw] = quantiles[place*width+first+rank] / weight
			}
		}
		visit(place, scratch)
	}
	return nil
}
