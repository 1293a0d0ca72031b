package pointcloud

import (
	"cmp"
	"context"
	"image"
	"math"
	"math/bits"
	"slices"

	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
)

// Tiles often come with a buffer of their neighbours' points, and a folder may hold a tile twice. Such returns
// must count once. But flight lines overlap too, with returns of their own, of which a few coincide by chance.
// So two files are taken to repeat each other only if a good share of their returns coincide where both have some.
const (
	leastRepeatedShare = 0.1

	// The survey samples the returns in slanted stripes, the same for all files, that cover one part in
	// stripeRarity of the ground. Where the samples are large they tell whether a full comparison is worth making.
	stripeSpacing = 64.0 // metres
	stripeRarity  = 256
	enoughSampled = 200

	matchSquare = 4.0     // the side, in metres, of the squares in which returns are looked up and counted
	mostHeld    = 1 << 22 // returns that are compared at a time
)

// A place is where a return is.
type place struct{ x, y, z float64 }

func byX(a, b place) int { return cmp.Compare(a.x, b.x) }

// inStripes returns those returns of a run that lie in the sampled stripes.
func inStripes(r run) (sample []place) {
	const slant = 0.6180339887 // far from any simple fraction, so that no grid of points runs along the stripes
	for i, x := range r.X {
		if floor((x+slant*r.Y[i])*(stripeRarity/stripeSpacing))&(stripeRarity-1) == 0 {
			sample = append(sample, place{x, r.Y[i], r.Z[i]})
		}
	}
	return sample
}

// A bitSet is a set of small numbers. The zero value is empty.
type bitSet []uint64

func (b *bitSet) add(i int) {
	for len(*b) <= i/64 {
		*b = append(*b, 0)
	}
	(*b)[i/64] |= 1 << (i % 64)
}

func (b bitSet) has(i int) bool { return i/64 < len(b) && b[i/64]>>(i%64)&1 != 0 }

func (b *bitSet) addAll(o bitSet) {
	for i, word := range o {
		if i == len(*b) {
			*b = append(*b, 0)
		}
		(*b)[i] |= word
	}
}

func (b bitSet) size() (n int64) {
	for _, word := range b {
		n += int64(bits.OnesCount64(word))
	}
	return n
}

// dropRepeats takes out of a run the returns that an earlier file holds too.
func (r run) dropRepeats() {
	if repeated := r.part.repeated; repeated != nil {
		r.Keep(func(i int) bool { return !repeated.has(r.first + i) })
	}
}

// A matcher holds returns of one file, and pairs those of another with them, each at most once.
type matcher struct {
	tolerance [3]float64
	squares   map[image.Point]*matchList
	matched   int64
	shared    int64 // the sum over the squares of the returns of the file that has fewer there
}

// A matchList is the held returns of a square. They are sorted by x before the first is looked up.
type matchList struct {
	places []place // one that has been paired has a z of NaN
	sorted bool
	asked  int
}

func squareAt(x, y float64) image.Point { return image.Pt(floor(x/matchSquare), floor(y/matchSquare)) }

func (m *matcher) hold(p place) {
	key := squareAt(p.x, p.y)
	list := m.squares[key]
	if list == nil {
		list = new(matchList)
		m.squares[key] = list
	}
	list.places = append(list.places, p)
}

// match reports whether a held return that is not yet paired lies at a place, and pairs it.
func (m *matcher) match(p place) bool {
	if list := m.squares[squareAt(p.x, p.y)]; list != nil {
		list.asked++
		m.shared += count(list.asked <= len(list.places))
	}
	dx, dy := m.tolerance[0], m.tolerance[1]
	low, high := squareAt(p.x-dx, p.y-dy), squareAt(p.x+dx, p.y+dy)
	for row := low.Y; row <= high.Y; row++ {
		for column := low.X; column <= high.X; column++ {
			if list := m.squares[image.Pt(column, row)]; list != nil && list.take(p, m.tolerance) {
				m.matched++
				return true
			}
		}
	}
	return false
}

func (l *matchList) take(p place, tolerance [3]float64) bool {
	if !l.sorted {
		slices.SortFunc(l.places, byX)
		l.sorted = true
	}
	i, _ := slices.BinarySearchFunc(l.places, place{x: p.x - tolerance[0]}, byX)
	for ; i < len(l.places) && l.places[i].x <= p.x+tolerance[0]; i++ {
		if q := &l.places[i]; math.Abs(q.y-p.y) <= tolerance[1] && math.Abs(q.z-p.z) <= tolerance[2] {
			q.z = math.NaN()
			return true
		}
	}
	return false
}

// newMatcher returns a matcher for two files. Each has rounded a return by up to half its step, so two copies
// differ by less than the mean of the steps, and not at all if the files round alike.
func newMatcher(a, b *source) *matcher {
	m := &matcher{squares: map[image.Point]*matchList{}}
	for axis, step := range a.step() {
		m.tolerance[axis] = min(0.99*(step+b.step()[axis])/2, 1)
	}
	return m
}

// findRepeats marks in each file the returns that an earlier one holds too.
func (j *job) findRepeats(ctx context.Context) error {
	type pair struct {
		a, b *source
		area crs.Box
	}
	var pairs []pair
	boxes := make([]crs.Box, len(j.sources))
	for k, b := range j.sources {
		step := b.step()
		boxes[k] = b.box().Grow(0.49*min(step[0], 1), 0.49*min(step[1], 1))
		for i, a := range j.sources[:k] {
			if p, q := boxes[i], boxes[k]; !p.Empty() && !q.Empty() && p.Meets(q) {
				area := crs.Box{max(p[0], q[0]), max(p[1], q[1]), min(p[2], q[2]), min(p[3], q[3])}
				tolerance := newMatcher(a, b).tolerance
				pairs = append(pairs, pair{a, b, area.Grow(tolerance[0]/2, tolerance[1]/2)})
			}
		}
	}
	task := j.rep.StartMinor("comparing files that overlap", len(pairs))
	defer task.Done()
	var example *pair
	for i, p := range pairs {
		repeats, err := j.compare(ctx, p.a, p.b, p.area)
		if err != nil {
			return err
		}
		if repeats && example == nil {
			example = &pairs[i]
		}
		task.Add(1)
	}
	for _, s := range j.sources {
		s.stripes = nil
		for _, p := range s.parts {
			j.result.Repeated += p.repeated.size()
		}
	}
	if example != nil {
		j.rep.Noticef("%s returns are duplicates of those in another file, as in %s and %s, which overlap. They count once",
			message.Thousands(j.result.Repeated), example.a.path, example.b.path)
	}
	return nil
}

// compare marks the returns of b in an area that a holds too, and reports whether the files repeat each other.
func (j *job) compare(ctx context.Context, a, b *source, area crs.Box) (repeats bool, err error) {
	m, sampled := newMatcher(a, b), 0
	for _, p := range a.stripes {
		if area.Holds(p.x, p.y) {
			m.hold(p)
			sampled++
		}
	}
	for _, p := range b.stripes {
		if area.Holds(p.x, p.y) {
			m.match(p)
		}
	}
	if m.shared >= enoughSampled && float64(m.matched) < leastRepeatedShare/2*float64(m.shared) {
		return false, nil
	}

	// Memory is bounded by comparing in strips across the area's longer side.
	m = newMatcher(a, b)
	marks := map[*part]bitSet{}
	axis := int(count(area[3]-area[1] > area[2]-area[0]))
	strips := 1 + sampled*stripeRarity/cmp.Or(j.Memory/64, mostHeld)
	edge := func(i int) float64 { return area[axis] + (area[axis+2]-area[axis])*float64(i)/float64(strips) }
	for i := range strips {
		strip := area
		strip[axis] = edge(i)
		if i < strips-1 {
			strip[axis+2] = math.Nextafter(edge(i+1), math.Inf(-1))
		}
		if err := j.matchWithin(ctx, m, a, b, strip, marks); err != nil {
			return false, err
		}
	}
	if m.matched == 0 || float64(m.matched) < leastRepeatedShare*float64(m.shared) {
		return false, nil
	}
	for p, marked := range marks {
		p.repeated.addAll(marked)
	}
	return true, nil
}

// matchWithin adds to marks the returns of b in an area that pair with one of a. It reads in order, so that of
// several equal returns in b, each comparison marks the same ones.
func (j *job) matchWithin(ctx context.Context, m *matcher, a, b *source, area crs.Box, marks map[*part]bitSet) error {
	each := func(s *source, area crs.Box, do func(r run, i int)) error {
		parts := slices.DeleteFunc(slices.Clone(s.parts), func(p *part) bool { return !p.surveyed || !p.box.Meets(area) })
		return j.read(ctx, pass{parts: parts, inOrder: true, visit: func(r run) error {
			for i, x := range r.X {
				if area.Holds(x, r.Y[i]) {
					do(r, i)
				}
			}
			return nil
		}})
	}
	clear(m.squares)
	wider := area.Grow(m.tolerance[0], m.tolerance[1])
	err := each(a, wider, func(r run, i int) { m.hold(place{r.X[i], r.Y[i], r.Z[i]}) })
	if err != nil || len(m.squares) == 0 {
		return err
	}
	return each(b, area, func(r run, i int) {
		if m.match(place{r.X[i], r.Y[i], r.Z[i]}) {
			marked := marks[r.part]
			marked.add(r.first + i)
			marks[r.part] = marked
		}
	})
}
