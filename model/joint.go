package model

import (
	"slices"
	"sync"

	"sfmap/internal/engine/areas"
	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/forest"
	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/plotmodel"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/random"
)

// joint draws whole maps from the blend. Package areas draws what is blended, and the SF-NNGP the rest.
type joint struct {
	*blended
	targets     []predict.Target
	simulations []*areas.Simulation // by target
	// linearDraws are the SF-NNGP's, of all the targets that it has. They are prepared when first needed.
	ofLinear    []predict.Target
	linearDraws func() (predict.JointDraws, error)
}

// Joint implements predict.Model.
func (b *blended) Joint(targets []predict.Target, seed uint64) predict.JointDraws {
	j := &joint{blended: b, targets: targets, simulations: make([]*areas.Simulation, len(targets))}
	j.ofLinear = slices.DeleteFunc(slices.Clone(targets), func(t predict.Target) bool { return !b.Linear.Predicts(t) })
	j.linearDraws = sync.OnceValues(func() (predict.JointDraws, error) { return b.drawLinear(j.ofLinear, seed) })
	simulated := false
	for k, t := range targets {
		if !j.draws(t, complete) && !j.draws(t, unflown) {
			continue
		}
		var variable *plotmodel.Variable
		if t.Kind == predict.Variable {
			variable = b.Plots.Variable(t.Index)
		}
		q := b.Sites.Quantity(t)
		if variable != nil && variable.Pooled != nil {
			t.Index = variable.Pooled.Earlier // so that both years are drawn with the same errors
		}
		if q != nil {
			j.simulations[k] = areas.Simulate(t, variable, &q.Between, b.Sites.Region, seed)
		} else {
			j.simulations[k] = areas.Simulate(t, variable, nil, random.Region{}, seed)
		}
		simulated = true
	}
	if !simulated && len(targets) > 0 {
		return b.linear.Joint(targets, seed)
	}
	return j
}

// draws is blends for joint draws. A variable that the SF-NNGP predicts between the sites is drawn by it on them too,
// since its errors there and here go together.
func (j *joint) draws(t predict.Target, g ground) bool {
	if t.Kind == predict.Variable && j.Survey != nil && j.Sites.Quantity(t) == nil && j.Linear.Predicts(t) {
		return false
	}
	return j.blends(t, g)
}

// drawLinear prepares the SF-NNGP's joint draws. Where a fit keeps few draws, each serves several simulated errors.
func (b *blended) drawLinear(targets []predict.Target, seed uint64) (predict.JointDraws, error) {
	const few = 16
	if len(b.Linear.Rows1) > few {
		return b.linear.Joint(targets, seed), nil
	}
	linear, err := newLinear(b.Linear.Resampled(areas.Draws))
	if err != nil {
		return nil, err
	}
	return linear.Joint(targets, seed), nil
}

// Draws implements predict.JointDraws.
func (j *joint) Draws() int { return areas.Draws }

// Tile implements predict.JointDraws.
func (j *joint) Tile(all dataset.Places, visit func(place int, draws []float32)) error {
	const mostValues = 4 << 20
	t := &tile{joint: j, drawers: make([]*areas.Drawer, len(j.targets))}
	for k, s := range j.simulations {
		if s != nil {
			t.drawers[k] = s.NewDrawer()
		}
	}
	width := len(j.targets) * areas.Draws
	for batch := range slices.Chunk(dataset.Rows(0, len(all.X)), min(max(mostValues/max(width, 1), 16), 4*forest.Batch)) {
		places := all.Subset(batch)
		for _, s := range j.shares(&places, j.targets, j.draws) {
			if err := t.draw(&s); err != nil {
				return err
			}
			for i, row := range s.rows {
				if t.done[i] == len(j.targets) {
					visit(batch[row], t.values[i*width:][:width])
				}
			}
		}
	}
	return nil
}

// A tile is the memory of one call of Tile.
type tile struct {
	*joint
	drawers []*areas.Drawer // by target
	values  []float32       // a share's places × targets × draws
	done    []int           // by place: the targets that have been drawn
}

// room returns where a target's draws at a place go, and counts them as done.
func (t *tile) room(place, target int) []float32 {
	t.done[place]++
	return t.values[(place*len(t.targets)+target)*areas.Draws:][:areas.Draws]
}

// draw sets the values at a share's places.
func (t *tile) draw(s *share) error {
	t.values, t.done = kernel.Resize(t.values, len(s.rows)*len(t.targets)*areas.Draws), make([]int, len(s.rows))
	err := t.predict(s, t.targets, func(place, target int, d *blend.Distribution, r *plotmodel.Reader) {
		if s.ground == unflown {
			t.drawers[target].Between(t.room(place, target), d, &s.places, place)
		} else {
			t.drawers[target].Flown(t.room(place, target), d, r, s.places.X[place], s.places.Y[place])
		}
	})
	if err != nil || len(s.linear) == 0 {
		return err
	}
	linear, err := t.linearDraws()
	if err != nil {
		return err
	}
	n := linear.Draws()
	return linear.Tile(s.places, func(place int, draws []float32) {
		for _, target := range s.linear {
			dst, floor := t.room(place, target), t.support(t.targets[target]).Floor()
			own := draws[slices.Index(t.ofLinear, t.targets[target])*n:]
			for d := range dst {
				dst[d] = max(own[d*n/areas.Draws], floor)
			}
		}
	})
}
