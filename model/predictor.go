package model

import (
	"errors"
	"slices"

	"sfmap/internal/engine"
	"sfmap/internal/engine/blend"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/forest"
	"sfmap/internal/engine/plotmodel"
	"sfmap/internal/engine/predict"
	"sfmap/internal/engine/sfnngp"
	"sfmap/internal/engine/sitemodel"
)

// NewPredictor returns what predicts from some parts: the linear SF-NNGP, or the blend. It is how the sfmap command opens
// a stored fit; other programs call Fit.
func NewPredictor(parts *engine.Parts) (predict.Model, error) {
	b, err := newBlended(parts)
	if err != nil {
		return nil, err
	}
	if !parts.Blended() {
		return withChange(b.linear, parts), nil
	}
	return blend.Limited(withChange(b, parts), b.bounds), nil
}

func newBlended(parts *engine.Parts) (b *blended, err error) {
	b = &blended{Parts: parts}
	if b.linear, err = newLinear(parts.Linear); err != nil {
		return nil, err
	}
	if parts.Plots != nil {
		if b.flown, err = parts.Plots.On(parts.Survey); err != nil {
			return nil, err
		}
	}
	if parts.Sites != nil {
		if b.between, err = parts.Sites.NewPredictor(parts.Linear); err != nil {
			return nil, err
		}
	}
	return b, nil
}

// newLinear returns the SF-NNGP's predictor, held to its outcomes' limits.
func newLinear(fit *sfnngp.Fit) (predict.Model, error) {
	linear, err := sfnngp.NewPredictor(fit)
	if err != nil {
		return nil, err
	}
	return blend.Limited(linear, fit.Limits), nil
}

// blended is the default predictor. It sends each place and target to the part that predicts it:
//
//	            on a site with all its bands   on one that lacks some   between the sites
//	variable    the plot model                 the plot model           the site model
//	band        its measurement                the SF-NNGP              the site model
//
// The SF-NNGP also predicts the factors, and whatever a part has not learned.
type blended struct {
	*engine.Parts
	linear  predict.Model
	flown   *plotmodel.Applied
	between *sitemodel.Predictor
}

// A ground is a column of that table.
type ground int

const (
	complete ground = iota
	incomplete
	unflown
	grounds
)

// blends reports whether a target is predicted on some ground by anything but the SF-NNGP.
func (b *blended) blends(t predict.Target, g ground) bool {
	switch {
	case g == unflown:
		return b.Sites.Quantity(t) != nil
	case t.Kind == predict.Variable:
		return b.Plots.Variable(t.Index) != nil
	default:
		return t.Kind == predict.Band && g == complete && b.Survey.Bands[t.Index].Noise > 0
	}
}

// support returns a target's, or the zero value if no part knows it.
func (b *blended) support(t predict.Target) blend.Support {
	if v := b.Plots.Variable(t.Index); t.Kind == predict.Variable && v != nil {
		return v.Support
	}
	if t.Kind != predict.Band || t.Index >= len(b.Survey.Bands) || b.Survey.Bands[t.Index].Column < 0 {
		return blend.Support{}
	}
	return blend.OfBand(&b.Survey.Bands[t.Index])
}

// bounds returns a target's limits, but for its tail, which each part has seen to. The parts keep to the bounds too, and
// this holds what is made from them: the farthest quantiles, and a year that is moved to agree with its change.
func (b *blended) bounds(t predict.Target) dataset.Limits {
	return dataset.Limits{Bounds: b.support(t).Limits.Bounds}
}

// A share is those of a call's places that lie on one kind of ground.
type share struct {
	ground
	rows   []int // among the call's places
	places dataset.Places
	sites  []int // by place, if they are flown and there is a survey

	blended, linear []int // the numbers of the targets that each predicts here
}

// shares sorts places by their ground, and targets by whether they are blended there.
func (b *blended) shares(places *dataset.Places, targets []predict.Target, blends func(predict.Target, ground) bool) []share {
	all, siteOf := make([]share, grounds), make([]int, len(places.X))
	var lacking []int32
	if b.Survey != nil {
		siteOf, lacking = b.Survey.SitesAt(places.X, places.Y), b.Survey.Incomplete
	}
	for place, site := range siteOf {
		g := complete
		if site < 0 {
			g = unflown
		} else if _, lacks := slices.BinarySearch(lacking, int32(site)); lacks {
			g = incomplete
		}
		all[g].rows = append(all[g].rows, place)
	}
	for g := range grounds {
		s := &all[g]
		// In the order of their sites, the places need each block of profiles once.
		slices.SortStableFunc(s.rows, func(a, b int) int { return siteOf[a] - siteOf[b] })
		s.ground, s.places, s.sites = g, places.Subset(s.rows), dataset.Pick(siteOf, 1, s.rows)
		for k, t := range targets {
			if blends(t, g) {
				s.blended = append(s.blended, k)
			} else if b.Linear.Predicts(t) {
				s.linear = append(s.linear, k)
			}
		}
	}
	return slices.DeleteFunc(all, func(s share) bool { return len(s.rows) == 0 })
}

// Each implements predict.Model. A forest cannot forget the sites near a place, so it takes no buffer.
func (b *blended) Each(places dataset.Places, targets []predict.Target, opt predict.Options,
	visit func(place, target int, d predict.Distribution),
) error {
	if opt.Buffer > 0 {
		return errors.New("the blend cannot withhold the LiDAR around a place")
	}
	for _, s := range b.shares(&places, targets, b.blends) {
		err := b.predict(&s, targets, func(i, target int, d *blend.Distribution, _ *plotmodel.Reader) {
			visit(s.rows[i], target, d)
		})
		if err != nil {
			return err
		}
		if len(s.linear) == 0 {
			continue
		}
		err = b.linear.Each(s.places, dataset.Pick(targets, 1, s.linear), opt, func(i, k int, d predict.Distribution) {
			if support := b.support(targets[s.linear[k]]); support.NonNegative && support.Transform == dataset.None {
				d = blend.CutAtZero(d)
			}
			visit(s.rows[i], s.linear[k], d)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// A visitor receives a blended prediction at one of a share's places. r is the plot model's reader, if that made it.
type visitor func(place, target int, d *blend.Distribution, r *plotmodel.Reader)

// predict visits a share's blended targets at those of its places that have the covariates that they need.
func (b *blended) predict(s *share, targets []predict.Target, visit visitor) error {
	if len(s.blended) == 0 {
		return nil
	}
	if s.ground == unflown {
		return b.between.Predict(&s.places, dataset.Pick(targets, 1, s.blended), func(place, k int, d *blend.Distribution) {
			visit(place, s.blended[k], d, nil)
		})
	}
	var variables, bands []int
	for _, k := range s.blended {
		if targets[k].Kind == predict.Variable {
			variables = append(variables, k)
		} else {
			bands = append(bands, k)
		}
	}
	for batch := range slices.Chunk(dataset.Rows(0, len(s.rows)), forest.Batch) {
		if err := b.predictVariables(s, batch, targets, variables, visit); err != nil {
			return err
		}
		if err := b.readBands(s, batch, targets, bands, visit); err != nil {
			return err
		}
	}
	return nil
}

func (b *blended) predictVariables(s *share, batch []int, targets []predict.Target, wanted []int, visit visitor) error {
	if len(wanted) == 0 {
		return nil
	}
	flown, err := b.flown.At(s.places.Subset(batch), dataset.Pick(s.sites, 1, batch))
	if err != nil {
		return err
	}
	for _, k := range wanted {
		v := b.Plots.Variables[targets[k].Index]
		reader, needs := v.NewReader(), dataset.ColumnsOf(dataset.NamesOf(v.Covariates), flown.CovariateNames)
		if err := reader.Each(flown, func(i int) {
			if !flown.Lacks(i, needs) {
				visit(batch[i], k, &reader.Distribution, reader)
			}
		}); err != nil {
			return err
		}
	}
	return nil
}

func (b *blended) readBands(s *share, batch []int, targets []predict.Target, wanted []int, visit visitor) error {
	if len(wanted) == 0 {
		return nil
	}
	profiles, err := b.Survey.Profiles(dataset.Pick(s.sites, 1, batch))
	if err != nil {
		return err
	}
	width := len(profiles) / len(batch)
	var measured blend.Distribution
	for _, k := range wanted {
		band, support := &b.Survey.Bands[targets[k].Index], b.support(targets[k])
		for i, place := range batch {
			measured.SetMeasured(band.Value(profiles[i*width:][:width]), band.Noise, support)
			visit(place, k, &measured, nil)
		}
	}
	return nil
}
