package blend

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/forest"
	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/numeric"
	"sfmap/internal/engine/plotgp"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/random"
	"sfmap/internal/engine/waves"
)

// Joint draws come in pairs with opposite normal scores, which halves the work and steadies their mean.
const (
	pairs      = plotgp.Draws
	jointDraws = 2 * pairs
)

// scores are a place's normal scores, one for each pair of draws.
type scores = [pairs]float32

// A joint draws whole maps. At each place it reads the blended quantile function at a standard normal score,
// so a place's draws have the distribution that Each gives it. The score is a sum of
//
//   - step 1's error in its trend, which all places share;
//   - step 1's error in v, the pattern that the LiDAR does not see;
//   - at a place without LiDAR, step 2's error, from the copula;
//   - and independent noise, which makes up the rest of the variance.
type joint struct {
	*Predictor
	targets  []predict.Target
	seed     uint64
	copulas  []*waves.Field    // by target
	patterns []*plotgp.Pattern // by target; nil for a band

	// The SF-NNGP draws the targets that have no step 2, and the bands at places that hold LiDAR.
	unblended, bands fallback
}

// A fallback is the SF-NNGP's own joint draws of some of the targets.
type fallback struct {
	targets []int
	draws   predict.JointDraws
}

// Joint implements predict.Model.
func (p *Predictor) Joint(targets []predict.Target, seed uint64) predict.JointDraws {
	j := &joint{Predictor: p, targets: targets, seed: seed}
	j.copulas, j.patterns = make([]*waves.Field, len(targets)), make([]*plotgp.Pattern, len(targets))
	for k, t := range targets {
		q := p.model.quantity(t)
		if q == nil || q.Step2 == nil {
			j.unblended.targets = append(j.unblended.targets, k)
			continue
		}
		spectra := [][]waves.Spectrum{slices.Repeat([]waves.Spectrum{q.Step2.Copula}, pairs)}
		j.copulas[k] = waves.NewField(spectra, p.model.Region, random.New(seed, streamCopula, uint64(t.Kind), uint64(t.Index)))
		if q.Step1 == nil {
			j.bands.targets = append(j.bands.targets, k)
		} else {
			j.patterns[k] = q.Step1.Process.NewPattern(random.New(seed, streamPattern, uint64(t.Index)))
		}
	}
	for _, f := range []*fallback{&j.unblended, &j.bands} {
		if len(f.targets) > 0 {
			f.draws = p.linear.Joint(dataset.Pick(targets, 1, f.targets), seed)
		}
	}
	if len(j.unblended.targets) == len(targets) && len(targets) > 0 {
		return j.unblended.draws
	}
	return j
}

// Draws implements predict.JointDraws.
func (j *joint) Draws() int { return jointDraws }

// Tile implements predict.JointDraws.
func (j *joint) Tile(all dataset.Places, visit func(place int, draws []float32)) error {
	const mostValues = 4 << 20
	t := &jointTile{joint: j, evaluator: j.newEvaluator(j.targets), rng: random.New()}
	t.readers = make([]*plotgp.Reader, len(j.targets))
	for _, k := range j.unblended.targets {
		t.quantities[k] = nil
	}
	width := len(j.targets) * jointDraws
	for batch := range slices.Chunk(dataset.Rows(0, len(all.X)), min(max(mostValues/max(width, 1), 16), 4*forest.Batch)) {
		t.places = all.Subset(batch)
		t.draws, t.done = numeric.Resize(t.draws, len(batch)*width), make([]int, len(batch))
		if err := t.each(&t.places, t.draw); err != nil {
			return err
		}
		if err := t.fallBack(j.unblended, dataset.Rows(0, len(batch))); err != nil {
			return err
		}
		if err := t.fallBack(j.bands, t.onLiDAR); err != nil {
			return err
		}
		for i, place := range batch {
			if t.done[i] == len(j.targets) {
				visit(place, t.draws[i*width:][:width])
			}
		}
	}
	return nil
}

// A jointTile is the memory of one call of Tile.
type jointTile struct {
	joint *joint
	*evaluator
	readers []*plotgp.Reader // by target, for places without LiDAR
	rng     random.Stream
	terms   []kernel.Term

	places dataset.Places
	draws  []float32 // places × targets × draws
	done   []int     // by place: the targets that have been drawn
}

// room returns where a target's draws at a place go, and counts them as done.
func (t *jointTile) room(place, target int) []float32 {
	t.done[place]++
	return t.draws[(place*len(t.targets)+target)*jointDraws:][:jointDraws]
}

// fallBack takes draws at some places from the SF-NNGP. It repeats them if that has fewer.
func (t *jointTile) fallBack(f fallback, places []int) error {
	if len(f.targets) == 0 || len(places) == 0 {
		return nil
	}
	n := f.draws.Draws()
	return f.draws.Tile(t.places.Subset(places), func(i int, draws []float32) {
		for k, target := range f.targets {
			floor := float32(-math.MaxFloat32)
			if q := t.model.quantity(t.targets[target]); q != nil {
				floor = q.floor()
			}
			dst := t.room(places[i], target)
			for d := range dst {
				dst[d] = max(draws[k*n+d*n/jointDraws], floor)
			}
		}
	})
}

// draw is the visitor that turns a place's distribution into draws.
func (t *jointTile) draw(place, target int, d *distribution, step1 *plotReader) {
	q, x, y := t.quantities[target], t.places.X[place], t.places.Y[place]
	var z, part scores
	shared := 0.0 // the variance of z so far
	if step1 == nil {
		t.joint.copulas[target].At(z[:], x, y)
		shared = floats.Sum(q.Step2.Copula.Shares)
	}
	if q.Step1 != nil {
		sd := t.step1Errors(&part, place, target, d, step1)
		// The distribution may be narrower than the errors, where the forest is sure of a zero. They then make up all of it.
		size := math.Sqrt(meanSquare(&part))
		scale := 1 / max(sd, size, 1e-30)
		numeric.AddScaled(z[:], float32(scale), part[:])
		shared += scale * size * scale * size
	}
	t.rng.Reset(t.joint.seed, streamNoise, millimetres(x), millimetres(y),
		uint64(t.targets[target].Kind), uint64(t.targets[target].Index))
	kernel.Normals(part[:], t.rng.Rand)
	scale, noise := float32(1/math.Sqrt(max(shared, 1))), float32(math.Sqrt(max(1-shared, 0)))
	dst := t.room(place, target)
	for i := range z {
		score := scale*z[i] + noise*part[i]
		dst[2*i], dst[2*i+1] = d.value(score), d.value(-score)
	}
}

// step1Errors sets dst to draws of step 1's errors in the trend and in v at a place, on the transformed scale.
// It returns the standard deviation that they are a part of.
func (t *jointTile) step1Errors(dst *scores, place, target int, d *distribution, step1 *plotReader) (sd float64) {
	q, x, y := t.quantities[target], t.places.X[place], t.places.Y[place]
	if step1 != nil {
		step1.gp.SpatialErrors(dst, t.joint.patterns[target], x, y)
		numeric.AddScaled(dst[:], 1, step1.gp.TrendErrors[:])
		return step1.sd
	}
	if t.readers[target] == nil {
		t.readers[target] = q.Step1.Process.NewReader()
	}
	t.readers[target].Krige(x, y)
	t.readers[target].SpatialErrors(dst, t.joint.patterns[target], x, y)
	var trend scores
	errors := q.Step2.Trend
	t.terms = errors.terms(t.terms[:0], d.mean(), t.places.CovariateRow(place), errors.columns(&t.places))
	kernel.Combine(trend[:], errors.Coefficients, t.terms, 1)
	numeric.AddScaled(dst[:], 1, trend[:])
	transformed := d.transformed(q.Transform)
	return transformed.slope()
}

func meanSquare(z *scores) float64 {
	var sum float32
	for _, v := range z {
		sum += v * v
	}
	return float64(sum) / pairs
}

func millimetres(v float64) uint64 { return uint64(int64(math.Round(v * 1000))) }
