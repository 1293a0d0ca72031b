package survey

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"sync"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/random"
	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
)

// A Census describes LiDAR that has too many sites for one fit. The Study then holds an overview of it: squares of
// sites and single ones from all over, and the sites around the plots. Windows reads the rest, a part at a time.
type Census struct {
	Sites    int    `json:"sites"`
	Checksum uint64 `json:"checksum,string"` // of every site's place and values, in any order
	// Fill holds, as the bits of their bands, the kinds of cell that the overview showed not to have been flown.
	Fill [][]uint32 `json:"fill,omitempty"`

	// X and Y are the places of an even sample of the sites.
	X []float64 `json:"-"`
	Y []float64 `json:"-"`

	bounds crs.Box `snapshot:"-"`
}

// The sizes of the samples that a census takes.
const (
	OverviewSites   = 40_000 // or a region's, if that has fewer
	overviewSquares = 48     // about the number of whole squares among them
	placesPerRegion = 2000
	mostPlaces      = 1 << 19
)

// Undivided returns the most sites that are fitted as one, where regions have up to so many. A few more are not worth
// the margins and the overview.
func Undivided(regionSites int) int { return regionSites + regionSites/5 }

// errLarge ends a scan that has found more sites than are to be held.
var errLarge = errors.New("the LiDAR is too large to be read whole")

// A stream hands all the sites of the LiDAR to visit, a set at a time, in no set order and from several goroutines.
// With each set goes its load, which is the number of its sites as a fit's cost counts them.
type stream func(visit func(sites *observations.Set, load int)) error

// takeCensus goes over the LiDAR once. It returns its census and its overview, and whether it is large after all.
// The overview's squares have the given side.
func (d *LiDAR) takeCensus(all stream, regionSites int, side float64,
) (c *Census, overview *observations.Set, large bool, err error) {
	var mutex sync.Mutex
	c, load := &Census{bounds: crs.Bounds(nil, nil)}, 0
	sites := lottery{Set: d.emptyLike(), wanted: min(regionSites, OverviewSites), limit: math.Inf(1)}
	places := lottery{Set: &observations.Set{}, wanted: mostPlaces, limit: math.Inf(1)}
	err = all(func(set *observations.Set, ownLoad int) {
		tickets, checksum := make([]float64, set.Rows()), uint64(0)
		for i := range tickets {
			hash := random.Hash(math.Float64bits(set.X[i]), math.Float64bits(set.Y[i]))
			tickets[i], checksum = uniform(hash), checksum+digest(digest(hash, set.Row(i)), set.CovariateRow(i))
		}
		mutex.Lock()
		defer mutex.Unlock()
		c.Sites, c.Checksum, load = c.Sites+set.Rows(), c.Checksum+checksum, load+ownLoad
		c.bounds = c.bounds.Union(set.Bounds())
		for i, ticket := range tickets {
			const rarer = 3 // a site is drawn by itself a third as often as with its square
			sites.offer(set, i, min(uniform(squareOf(set.X[i], set.Y[i], side)), rarer*ticket))
			places.offer(set, i, ticket)
		}
	})
	places.wanted = min(mostPlaces, placesPerRegion*(1+c.Sites/regionSites))
	places.settle()
	places.Sort(northToSouth(places.Set))
	c.X, c.Y = slices.Clone(places.X), slices.Clone(places.Y)
	sites.settle()
	return c, sites.Set, load > Undivided(regionSites), err
}

// emptyLike returns a set without records that has the LiDAR's columns and files.
func (d *LiDAR) emptyLike() *observations.Set {
	return &observations.Set{
		Table: dataset.Table{Names: slices.Clone(d.Names), CovariateNames: slices.Clone(d.CovariateNames)},
		CRS:   d.CRS, Files: slices.Clone(d.Files),
	}
}

// appendRecord copies a record to a set with the same files, and with the same columns or none.
func appendRecord(to, from *observations.Set, row int) {
	to.X, to.Y, to.Origins = append(to.X, from.X[row]), append(to.Y, from.Y[row]), append(to.Origins, from.Origins[row])
	to.Values = append(to.Values, from.Row(row)[:len(to.Names)]...)
	to.Covariates = append(to.Covariates, from.CovariateRow(row)[:len(to.CovariateNames)]...)
}

// northToSouth is the order of a raster's sites. Of those that coincide, the earlier file's comes first.
func northToSouth(s *observations.Set) func(a, b int) int {
	return func(a, b int) int {
		if s.Y[a] != s.Y[b] {
			return cmp.Compare(s.Y[b], s.Y[a])
		}
		first, second := s.Origins[a], s.Origins[b]
		return cmp.Or(cmp.Compare(s.X[a], s.X[b]), cmp.Compare(first.File, second.File), cmp.Compare(first.Line, second.Line))
	}
}

func uniform(hash uint64) float64 { return float64(hash>>11) / (1 << 53) }

func squareOf(x, y, side float64) uint64 {
	return random.Hash(uint64(int64(math.Floor(x/side))), uint64(int64(math.Floor(y/side))))
}

func digest(hash uint64, values []float32) uint64 {
	const prime = 1099511628211 // FNV's
	for _, v := range values {
		hash = (hash ^ uint64(math.Float32bits(v)) ^ hash>>32) * prime
	}
	return hash
}

// A lottery keeps the records with the lowest tickets, whatever the order in which they are offered.
type lottery struct {
	*observations.Set
	tickets []float64
	wanted  int
	limit   float64 // a higher ticket can no longer win
}

func (l *lottery) offer(from *observations.Set, row int, ticket float64) {
	if ticket > l.limit {
		return
	}
	appendRecord(l.Set, from, row)
	if l.tickets = append(l.tickets, ticket); len(l.tickets)%l.wanted == 0 {
		l.settle()
	}
}

// settle keeps the wanted number of records, and those that tie with the last of them.
func (l *lottery) settle() {
	if len(l.tickets) <= l.wanted {
		return
	}
	l.limit = slices.Sorted(slices.Values(l.tickets))[l.wanted-1]
	l.Drop(l.Which(func(i int) bool { return l.tickets[i] > l.limit }))
	l.tickets = slices.DeleteFunc(l.tickets, func(ticket float64) bool { return ticket > l.limit })
}

// sitesPerSquare returns about the number of sites that a square of the overview should have.
func sitesPerSquare(regionSites int) float64 {
	return max(0.75*float64(min(regionSites, OverviewSites))/overviewSquares, 1)
}

// reducePoints replaces points by their overview, if they are too many for one fit.
func (d *LiDAR) reducePoints(regionSites int) error {
	if d.Rows() <= Undivided(regionSites) {
		return nil
	}
	d.points = d.Set
	whole := func(visit func(*observations.Set, int)) error {
		visit(d.points, d.points.Rows())
		return nil
	}
	census, overview, _, err := d.takeCensus(whole, regionSites, d.squareSide(sitesPerSquare(regionSites)))
	d.Census, d.Set = census, overview
	return err
}

// holdPoints keeps the records from the given one on as those that windows take from memory.
func (d *LiDAR) holdPoints(first int) {
	d.points = d.emptyLike()
	for i := first; i < d.Rows(); i++ {
		appendRecord(d.points, d.Set, i)
	}
}

// squareSide returns the side of squares such that a typical point shares its own with about so many others.
func (d *LiDAR) squareSide(sites float64) float64 {
	const least = 1 // metre
	step := 1 + d.Rows()/200_000
	for side := max(d.Extent.Diagonal(), least); ; side /= 1.5 {
		counts, points, pairs := map[uint64]int{}, 0, 0
		for i := 0; i < d.Rows(); i += step {
			square := squareOf(d.X[i], d.Y[i], side)
			points, pairs = points+1, pairs+2*counts[square]
			counts[square]++
		}
		if side <= least || float64(pairs*step) <= 1.5*sites*float64(points) {
			return side
		}
	}
}

// addSitesAround adds to an overview all the sites around some places.
func (d *LiDAR) addSitesAround(x, y []float64, metres float64, log *message.Log) error {
	near, err := d.around(x, y, metres)
	if err != nil {
		return err
	}
	near.BlankCodes(siteNoun, log)
	near.Names, near.Values = asBands(near, d.Names)
	held := make(map[[2]float64]bool, d.Rows())
	for i := range d.Rows() {
		held[[2]float64{d.X[i], d.Y[i]}] = true
	}
	for i := range near.Rows() {
		if !held[[2]float64{near.X[i], near.Y[i]}] {
			appendRecord(d.Set, near, i)
		}
	}
	d.Sort(northToSouth(d.Set))
	return nil
}

// asBands returns a set's values as the named bands, each of which it has.
func asBands(set *observations.Set, names []string) ([]string, []float32) {
	columns := make([]int, len(names))
	for j, name := range names {
		columns[j] = slices.Index(set.Names, name)
	}
	return observations.KeepColumns(set.Names, set.Values, columns)
}

// addPlotsToOverview makes sure that a large survey's overview has the LiDAR of the plots, and of their surroundings.
func (l *loader) addPlotsToOverview() {
	if l.Census == nil || l.plots == nil {
		return
	}
	const cells = 3.5
	metres := max(cells*math.Sqrt(cellArea(l.Footprint)), 2*l.cfg.Plots.Within, 1)
	if l.sites.Kind != LiDARRaster {
		metres = max(metres, cells*gediFootprint)
	}
	l.faults.Add(l.sites.addSitesAround(l.plots.X, l.plots.Y, metres, &message.Log{}))
}
