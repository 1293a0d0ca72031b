package totals

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/host/parallel"
	"sfmap/internal/survey"
)

const (
	// firstSample is about the number of places that are tried first.
	firstSample = 4096
	// samplingShare is the most that sampling may add to the variance, which widens the interval by 5%.
	samplingShare = 0.1
	// groups is the number of parts into which the sample is dealt. Each gets draws of its own, so that the interval rests
	// on that many times as many draws, at no more cost.
	groups = 8
	// A Sample holds at most so many of its places' numbers, unless that leaves it fewer than fewestKept places.
	mostValues, fewestKept = 1 << 22, 1 << 15
)

// A Sample holds some of an area's places, from which the interval of its mean is drawn.
//
// The mean itself is that of the mean map. Its interval needs maps that are drawn jointly, which cost more than the
// maps themselves. But most of its width comes from errors that much ground shares, and a sample sees those as well as
// all places do. The sample adds some variance of its own. That is measured, by splitting it in two, and more of it is
// drawn until that is negligible.
//
// Each place has a lot between 0 and 1. At a density of so many places to the hectare, it is picked if its lot is under
// that density times its hectares. So a sample holds all thinner ones, and does not depend on the order of the tiles.
type Sample struct {
	crowding float64

	mu      sync.Mutex
	density float64 // at which places are kept
	tiles   map[int]*sampledTile
	kept    int
}

type sampledTile struct {
	places dataset.Places
	lots   []lot
}

type lot struct {
	number, hectares float64
	most             float64 // the greatest chance that the place is to have
	half             int
	flown            bool
}

func (l lot) chance(density float64) float64 { return min(density*l.hectares, l.most) }

// inGroup reports whether a density picks the place for a group. Each group has the lots that follow those of the last.
func (l lot) inGroup(group int, density float64) bool {
	chance := l.chance(density)
	shifted := l.number - float64(group)*chance
	return shifted-math.Floor(shifted) < chance
}

// NewSample returns an empty sample of an area.
func NewSample(area *survey.Area) *Sample {
	return &Sample{crowding: area.Crowding(), density: 1 << 40, tiles: map[int]*sampledTile{}}
}

// Add offers a tile's places, each with the hectares that it stands for. It is safe for concurrent use.
func (s *Sample) Add(tile int, g *survey.Ground, hectares []float64) {
	t := &sampledTile{places: g.Places, lots: make([]lot, len(hectares))}
	for i := range t.lots {
		bits := scramble(scramble(uint64(int64(math.Round(g.Places.X[i]*1000)))) + uint64(int64(math.Round(g.Places.Y[i]*1000))))
		t.lots[i] = lot{
			number: float64(bits>>11) / (1 << 53), hectares: hectares[i], most: 1, half: int(bits & 1), flown: g.Flown[i],
		}
		if !g.Flown[i] { // each place has a plot's own noise, and more of them than plots fit in would cancel too much of it
			t.lots[i].most /= s.crowding
		}
	}
	const besides = 12 // the size of a place's coordinates and lot, in numbers of four bytes
	most := max(mostValues/(len(g.Places.CovariateNames)+len(g.Places.Surroundings.Names)+besides), fewestKept)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.tiles[tile] = t
	for s.kept += t.thin(s.density); s.kept > most; {
		s.density, s.kept = s.density/2, 0
		for _, t := range s.tiles {
			s.kept += t.thin(s.density)
		}
	}
}

// scramble is the last step of SplitMix64 (Steele, Lea and Flood 2014).
func scramble(z uint64) uint64 {
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// thin keeps the places that some density up to the given one may pick, and counts them.
func (t *sampledTile) thin(density float64) int {
	rows := slices.DeleteFunc(dataset.Rows(0, len(t.lots)),
		func(i int) bool { return t.lots[i].number >= density*t.lots[i].hectares })
	if len(rows) < len(t.lots) {
		t.places, t.lots = t.places.Subset(rows), dataset.Pick(t.lots, 1, rows)
	}
	return len(rows)
}

// A Request says what is to be estimated, and from which model.
type Request struct {
	Model      predict.Model
	Seed       uint64
	Quantities []Quantity
	Level      Level
	Workers    int
}

// Estimate gives the whole area's zone its series, from its hectares and each series' mean. It returns the most places
// that any was drawn at.
func (s *Sample) Estimate(ctx context.Context, r Request, zone *Zone, means []float64) (drawn int, err error) {
	zone.Series = make([]Estimate, len(means))
	open, firstSeries := dataset.Rows(0, len(r.Quantities)), []int{0}
	for i, q := range r.Quantities {
		firstSeries = append(firstSeries, firstSeries[i]+1+len(q.Thresholds))
	}
	for density, worst := min(firstSample/zone.Hectares, s.density), 0.0; len(open) > 0; {
		drawers := make([]*drawer, groups)
		if density == s.density || worst > 0.5 { // a group's own error might swamp the area's
			drawers = drawers[:1]
		}
		if err := parallel.Each(ctx, r.Workers, len(drawers), func(_ context.Context, g, _ int) error {
			drawers[g] = newDrawer(r.Model, dataset.Pick(r.Quantities, 1, open), r.Seed+uint64(g)<<40)
			return nil
		}); err != nil {
			return 0, err
		}
		sums, err := s.draw(ctx, drawers, density/float64(len(drawers)), r.Workers)
		if err != nil {
			return 0, err
		}
		d, series := drawers[0], 0
		zone.Draws, worst = d.Draws(), 0
		open = slices.DeleteFunc(open, func(i int) bool {
			_, share := pool(sums, series, d.Draws(), means[firstSeries[i]])
			for k := firstSeries[i]; k < firstSeries[i+1]; k, series = k+1, series+1 {
				draws, _ := pool(sums, series, d.Draws(), means[k])
				zone.Series[k] = d.estimate(series, draws, means[k], r.Level)
			}
			if share <= samplingShare || density == s.density {
				return true
			}
			worst = max(worst, min(share, 0.9))
			return false
		})
		// The variance of sampling falls as the density rises, and the rest stays. This aims well below the limit.
		drawn = 0
		for _, sum := range sums {
			drawn += sum.places
		}
		drawn, density = min(drawn, s.kept), min(density*max(2, 1.5*worst/(1-worst)/samplingShare), s.density)
	}
	return drawn, nil
}

// A drawnSample sums the series of the picked places, each weighed by the hectares that it stands for.
type drawnSample struct {
	places int
	whole  tally
	// contrast takes one half of the places from the other, which leaves only the error of sampling.
	contrast tally
}

// pool returns all groups' draws of one series' mean, and the share of their variance that is due to sampling. Each group's
// are moved to the given mean, and they are drawn toward it until they have the sampling error of the whole sample alone.
func pool(sums []drawnSample, series, draws int, mean float64) (all []float64, share float64) {
	var variance, sampling, count float64
	for _, s := range sums {
		if s.whole.hectares == 0 {
			continue
		}
		own, _ := s.whole.means(series, draws)
		contrasts := floats.ScaleTo(make([]float64, draws), 1/s.whole.hectares, s.contrast.sums[series*(draws+1):][:draws])
		variance, sampling, count = variance+stat.Variance(own, nil), sampling+stat.Variance(contrasts, nil), count+1
		moveTo(own, mean)
		all = append(all, own...)
	}
	if !(variance > 0) {
		return all, 0
	}
	share = min(sampling/variance, 1)
	kept := 1 - share + share/count
	for i, v := range all {
		all[i] = mean + math.Sqrt(kept)*(v-mean)
	}
	return all, share / count / kept
}

// draw sums the places that a density picks for each drawer's group. It adds in the tiles' order, so the workers change no
// digit.
func (s *Sample) draw(ctx context.Context, drawers []*drawer, density float64, workers int) ([]drawnSample, error) {
	n := len(drawers)
	all, places := make([]drawnSample, n), 0
	for batch := range slices.Chunk(slices.Sorted(maps.Keys(s.tiles)), 256/n) {
		parts := make([]drawnSample, len(batch)*n)
		err := parallel.Each(ctx, workers, len(parts), func(_ context.Context, i, _ int) error {
			return s.tiles[batch[i/n]].draw(&parts[i], drawers[i%n], i%n, density)
		})
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		for i, part := range parts {
			sum := &all[i%n]
			sum.places, places = sum.places+part.places, places+part.places
			sum.whole.join(&part.whole)
			sum.contrast.join(&part.contrast)
		}
	}
	if places == 0 && s.crowding > 1 { // the area is smaller than a plot
		for _, t := range s.tiles {
			for i := range t.lots {
				t.lots[i].most = 1
			}
		}
		s.crowding = 1
		return s.draw(ctx, drawers, density, workers)
	}
	return all, nil
}

func (t *sampledTile) draw(sum *drawnSample, d *drawer, group int, density float64) error {
	rows := slices.DeleteFunc(dataset.Rows(0, len(t.lots)), func(i int) bool { return !t.lots[i].inGroup(group, density) })
	if sum.places = len(rows); len(rows) == 0 {
		return nil
	}
	var series []float64
	return d.Tile(t.places.Subset(rows), func(place int, draws []float32) {
		l := t.lots[rows[place]]
		chance := l.chance(density)
		series = d.expand(series, draws)
		sum.whole.add(series, l.hectares/chance)
		sum.contrast.add(series, float64(2*l.half-1)*math.Sqrt(1-chance/l.most)*l.hectares/chance)
	})
}
