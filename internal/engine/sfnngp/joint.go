package sfnngp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/random"
)

// A Joint draws predictions that are joint across places, one for each stored draw.
//
// It adds to each kriging mean the error that the same kriging makes on a simulated field. Those fields
// are functions of the coordinates, so a place's draws do not depend on which other places are asked for,
// or in what order, and memory does not grow with the area. It is safe for concurrent use.
type Joint struct {
	p       *Predictor
	targets []predict.Target
	seed    uint64
	w, v, u *random.Field
	uMean   []float32 // the simulated cells' mean, for each draw
}

// The keys that set a Joint's random streams apart.
const (
	streamW = iota + 1
	streamV
	streamU
	streamCell
	streamNoise
)

// Joint prepares joint draws of the targets.
func (p *Predictor) Joint(targets []predict.Target, seed uint64) predict.JointDraws {
	j := &Joint{p: p, targets: targets, seed: seed}
	j.w = p.w.simulate(random.New(seed, streamW))
	j.v = p.v.simulate(random.New(seed, streamV))
	if r := p.regional; r != nil {
		shares := floats.ScaleTo(make([]float64, len(r.Shares)), 1/r.share(), r.Shares)
		spectra := slices.Repeat([]random.Spectrum{{Decays: r.Decays, Shares: shares}}, p.draws)
		j.u = random.NewField([][]random.Spectrum{spectra}, random.Around(p.w.sites.X, p.w.sites.Y), random.New(seed, streamU))
		j.uMean = make([]float32, p.width)
		for _, cell := range r.sample {
			kernel.AddScaled(j.uMean, 1/float32(len(r.sample)), j.cell(cell))
		}
	}
	return j
}

// Draws returns the number of draws at each place.
func (j *Joint) Draws() int { return j.p.draws }

// Tile visits each place that has the covariates of all targets, in no set order, with its draws as
// targets × draws, in the data's units and with the noise. The slice is valid during the visit only.
func (j *Joint) Tile(places dataset.Places, visit func(place int, draws []float32)) error {
	e, err := j.p.newEvaluator(places, j.targets, predict.Options{})
	if err != nil {
		return err
	}
	t := &tile{Joint: j, evaluator: e, cells: map[int][]float32{}, rng: random.New()}
	t.errorsW, t.errorsV = siteErrors{field: j.w, process: j.p.w}, siteErrors{field: j.v, process: j.p.v}
	t.errors, t.parts = make([]float32, (j.p.w.q+j.p.v.q)*e.width), make([]float32, partRows*e.width)
	out := make([]float32, len(j.targets)*e.draws)
	return e.each(func(place int) {
		for _, target := range e.targets {
			if !e.has(target) {
				return
			}
		}
		t.simulate()
		for i, target := range e.targets {
			t.draw(out[i*e.draws:][:e.draws], target)
		}
		visit(place, out)
	})
}

// A tile is the memory of one call of Tile.
type tile struct {
	*Joint
	evaluator        *evaluator
	errorsW, errorsV siteErrors
	cells            map[int][]float32
	rng              random.Stream

	errors []float32 // the kriging errors of w and v at the place
	parts  []float32
}

// The rows of a tile's parts.
const (
	partRegional = iota // the error in u, of unit prior variance
	partMean
	partW // the target's error from w,
	partV // and from v
	partBase
	partShort
	partLong
	partNoise
	partRows = partNoise + 2 // normals come in pairs of rows
)

func (t *tile) part(i int) []float32 { return t.evaluator.rows(t.parts, i, 1) }

// simulate sets the errors at the evaluator's place.
func (t *tile) simulate() {
	e := t.evaluator
	t.errorsW.at(e.rows(t.errors, 0, e.w.q), &e.atW, e.nearW)
	t.errorsV.at(e.rows(t.errors, e.w.q, e.v.q), &e.atV, e.nearV)
	if e.surface == nil {
		return
	}
	t.u.At(t.part(partRegional), e.nearW.x, e.nearW.y)
	for _, c := range e.surface.corners {
		if c.simulated == nil {
			c.simulated = make([]float32, e.width)
			kernel.AddScaled(c.simulated, float32(c.rest), t.uMean)
			for i, cell := range c.cells {
				if t.cells[cell] == nil {
					t.cells[cell] = t.cell(cell)
				}
				kernel.AddScaled(c.simulated, float32(c.weights[i]), t.cells[cell])
			}
		}
		kernel.AddScaled(t.part(partRegional), -c.weight, c.simulated)
	}
}

// cell returns a cell's simulated mean: u and noise.
func (j *Joint) cell(cell int) []float32 {
	r, width := j.p.regional, j.p.width
	row, noise := make([]float32, width), make([]float32, 2*width)
	j.u.At(row, r.X[cell], r.Y[cell])
	kernel.Normals(noise, random.New(j.seed, streamCell, uint64(cell)))
	kernel.AddScaled(row, float32(math.Sqrt(r.noiseRatio(cell))), noise[:width])
	return row
}

// draw sets dst to a target's draws at the evaluator's place.
func (t *tile) draw(dst []float32, target *linear) {
	e := t.evaluator
	q, qv, factors := e.w.q, e.v.q, 1+len(e.places.CovariateNames)
	kernel.Dot(t.part(partMean), target.mean, e.means)
	kernel.Dot(t.part(partW), e.rows(target.mean, factors, q), t.errors)
	kernel.Dot(t.part(partV), e.rows(target.mean, factors+q, qv), e.rows(t.errors, q, qv))
	t.rng.Reset(t.seed, streamNoise, millimetres(e.nearW.x), millimetres(e.nearW.y), uint64(target.Kind), uint64(target.Index))
	kernel.Normals(e.rows(t.parts, partNoise, 2), t.rng.Rand)
	mean, w, v, noise := t.part(partMean), t.part(partW), t.part(partV), t.part(partNoise)
	if e.surface != nil {
		t.addRegional(w, target)
	}
	for d := range dst {
		dst[d] = float32(target.value(float64(mean[d] + w[d] + v[d] + root(target.variance[d])*noise[d])))
	}
}

// addRegional scales the short-range error w to the variance that the regional component leaves it, and adds the error in u.
func (t *tile) addRegional(w []float32, target *linear) {
	e := t.evaluator
	q := e.w.q
	first, pairs := 1+q+e.v.q, pairCount(q)
	base, short, long, u := t.part(partBase), t.part(partShort), t.part(partLong), t.part(partRegional)
	kernel.Dot(base, e.rows(target.variance, 1, q), e.rows(e.variances, 1, q))
	kernel.Dot(short, e.rows(target.variance, first, 2*pairs), e.rows(e.variances, first, 2*pairs))
	kernel.Dot(long, e.rows(target.variance, first+2*pairs, pairs), e.surface.slack)
	for d := range w {
		w[d] = w[d]*root(1+short[d]/(base[d]+minVariance)) + root(long[d])*u[d]
	}
}

func millimetres(v float64) uint64 { return uint64(int64(math.Round(v * 1000))) }

// root returns the square root of a variance that rounding may have taken below zero.
func root(v float32) float32 {
	if v < 0 {
		return 0
	}
	return float32(math.Sqrt(float64(v)))
}
