// Package regions cuts a large survey into regions, each with a site model of its own, and joins their predictions.
//
// The regions are the leaves of a k-d tree whose cuts are soft. Each region learns from the sites up to a margin beyond
// its borders, and within a narrower band around a cut the two sides' weights fade into one another. So the weights
// are continuous and add up to one everywhere, and the maps have no seams.
package regions

import (
	"cmp"
	"math"
	"slices"
)

const (
	// marginShare is a margin's width over the side of a region. Margins add up to a third to the sites that are fitted.
	marginShare = 0.07
	// fadeShare is the part of a margin in which a region still has weight. The rest gives that part its neighbours.
	fadeShare = 0.6
	// leastMargin, in metres, is the narrowest that crowded sites make one.
	leastMargin = 20
)

// A Layout is the cuts between regions. The nil Layout is a single region. Regions are numbered from 0, low side first.
type Layout struct {
	Axis   int     `json:"axis"`   // 0 cuts at an x, and 1 at a y
	At     float64 `json:"at"`     // metres
	Margin float64 `json:"margin"` // metres on either side
	Low    *Layout `json:"low,omitempty"`
	High   *Layout `json:"high,omitempty"`
}

// Cut lays out regions of up to about most sites, margins included. The places are an even sample of all the sites.
func Cut(x, y []float64, sites, most int) *Layout {
	points := make([][2]float64, len(x))
	for i := range points {
		points[i] = [2]float64{x[i], y[i]}
	}
	return cut(points, float64(most)*float64(len(x))/float64(sites), 0)
}

// Expected returns about how many regions Cut makes of so many sites, and how many sites each has with its margins.
func Expected(sites, most int) (regions, each int) {
	regions = count(float64(sites), float64(most))
	return regions, int(float64(sites) * growth(regions) / float64(regions))
}

// growth returns the factor by which margins multiply the sites of a square that is cut into so many regions.
func growth(regions int) float64 {
	side := 1 + 2*marginShare*(1-1/math.Sqrt(float64(regions)))
	return side * side
}

func count(sites, most float64) int {
	regions := max(int(sites/most), 1)
	for sites*growth(regions) > most*float64(regions) {
		regions++
	}
	return regions
}

// cut divides points into so many regions, or into as many as they need if that is too few.
func cut(points [][2]float64, most float64, regions int) *Layout {
	const tolerance = 1.1 // a region that is only a little too large is not halved
	n := float64(len(points))
	if n*growth(max(regions, 1)) > tolerance*most*float64(regions) {
		regions = count(n, most)
	}
	sides := [2]float64{spread(points, 0), spread(points, 1)}
	if regions < 2 || sides == [2]float64{} {
		return nil
	}
	l := &Layout{}
	if sides[1] > sides[0] {
		l.Axis = 1
	}
	slices.SortFunc(points, func(a, b [2]float64) int { return cmp.Compare(a[l.Axis], b[l.Axis]) })
	l.At = points[len(points)*(regions/2)/regions][l.Axis]
	rank := func(v float64) int {
		i, _ := slices.BinarySearchFunc(points, v, func(p [2]float64, v float64) int { return cmp.Compare(p[l.Axis], v) })
		return i
	}

	// Where the sites crowd at the cut, the margin is narrowed until it holds a bounded share of them.
	side := max(math.Sqrt(sides[0]*sides[1]/float64(regions)), sides[l.Axis]/float64(regions))
	crowd := int(5 * marginShare * n / math.Sqrt(float64(regions)))
	l.Margin = marginShare * side
	for l.Margin > leastMargin && rank(l.At+l.Margin)-rank(l.At-l.Margin) > crowd {
		l.Margin *= 0.8
	}
	low, high := points[:rank(l.At+l.Margin)], points[rank(l.At-l.Margin):]
	if l.Margin == 0 || max(len(low), len(high)) == len(points) { // the sites coincide, and no cut parts them
		return nil
	}
	l.Low = cut(slices.Clone(low), most, regions/2)
	l.High = cut(high, most, regions-regions/2)
	return l
}

// spread returns the points' extent along an axis. It is taken between the deciles, so that stray points do not count.
func spread(points [][2]float64, axis int) float64 {
	if len(points) == 0 {
		return 0
	}
	values := make([]float64, len(points))
	for i, p := range points {
		values[i] = p[axis]
	}
	slices.Sort(values)
	return (values[len(values)*9/10] - values[len(values)/10]) / 0.8
}

// Len returns the number of regions.
func (l *Layout) Len() int {
	if l == nil {
		return 1
	}
	return l.Low.Len() + l.High.Len()
}

// Windows returns each region's ground with its margins, as west, south, east and north. Outer sides are infinite.
func (l *Layout) Windows() [][4]float64 { return l.boxes(1) }

// Borders is Windows without the margins.
func (l *Layout) Borders() [][4]float64 { return l.boxes(0) }

func (l *Layout) boxes(margins float64) [][4]float64 {
	if l == nil {
		return [][4]float64{{math.Inf(-1), math.Inf(-1), math.Inf(1), math.Inf(1)}}
	}
	low, high := l.Low.boxes(margins), l.High.boxes(margins)
	for i := range low {
		low[i][2+l.Axis] = min(low[i][2+l.Axis], l.At+margins*l.Margin)
	}
	for i := range high {
		high[i][l.Axis] = max(high[i][l.Axis], l.At-margins*l.Margin)
	}
	return append(low, high...)
}

// highWeight returns the weight of the cut's high side at a coordinate. It rises smoothly from 0 to 1, as 3t² − 2t³.
func (l *Layout) highWeight(v float64) float64 {
	t := min(max(0.5+(v-l.At)/(2*fadeShare*l.Margin), 0), 1)
	return t * t * (3 - 2*t)
}

// A Share is the places at which one region has weight.
type Share struct {
	Region  int
	Places  []int
	Weights []float64
}

// Shares deals places to the regions that have weight there, in the regions' order. A place without coordinates goes
// to none.
func (l *Layout) Shares(x, y []float64) []Share {
	return l.deal(everywhere(x, y), [2][]float64{x, y}, (*Layout).highWeight, nil)
}

// Owners deals each place to the one region whose borders hold it.
func (l *Layout) Owners(x, y []float64) []Share {
	sharply := func(l *Layout, v float64) float64 { return math.Round(l.highWeight(v)) }
	return l.deal(everywhere(x, y), [2][]float64{x, y}, sharply, nil)
}

// Owned returns those of some places that a region owns.
func (l *Layout) Owned(region int, x, y []float64) []int {
	for _, share := range l.Owners(x, y) {
		if share.Region == region {
			return share.Places
		}
	}
	return nil
}

func everywhere(x, y []float64) (all Share) {
	for i := range x {
		if !math.IsNaN(x[i] + y[i]) {
			all.Places, all.Weights = append(all.Places, i), append(all.Weights, 1)
		}
	}
	return all
}

// deal appends the shares of the regions under l, of which the first is s.Region.
func (l *Layout) deal(s Share, coordinates [2][]float64, highWeight func(*Layout, float64) float64, shares []Share) []Share {
	if len(s.Places) == 0 {
		return shares
	}
	if l == nil {
		return append(shares, s)
	}
	low, high := Share{Region: s.Region}, Share{Region: s.Region + l.Low.Len()}
	for k, place := range s.Places {
		w := highWeight(l, coordinates[l.Axis][place])
		if w < 1 {
			low.Places, low.Weights = append(low.Places, place), append(low.Weights, s.Weights[k]*(1-w))
		}
		if w > 0 {
			high.Places, high.Weights = append(high.Places, place), append(high.Weights, s.Weights[k]*w)
		}
	}
	return l.High.deal(high, coordinates, highWeight, l.Low.deal(low, coordinates, highWeight, shares))
}
