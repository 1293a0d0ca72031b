package features

import (
	"math"
	"slices"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/table"
)

// A Pair is one of the ways in which a table places its records: two columns of coordinates, or one of geometries.
type Pair struct {
	X, Y    string  // the columns, as Options takes them
	CRS     crs.CRS // that the file states
	Degrees bool    // the names say longitude and latitude
	// x and y are the places of the first records that have one, and lines says which records those are.
	x, y  []float64
	lines []int
}

// String names the columns in a message.
func (p Pair) String() string {
	if p.X == p.Y {
		return p.X
	}
	return p.X + " and " + p.Y
}

// Pairs returns the ways in which a table places its records, if it has several and the options name none. The first is
// the one that OpenPoints takes. A table may hold, say, each plot's X and Y within its stand beside its longitude and
// latitude, and only the data that it goes with can tell which is meant.
func Pairs(path string, opt Options) []Pair {
	if opt.X+opt.Y != "" {
		return nil
	}
	file, err := OpenPoints(path, opt)
	if err != nil {
		return nil
	}
	defer file.Close()
	others := table.OtherCoordinates(file.Fields, file.Columns)
	if len(others) == 0 || (file.Columns.X < 0 && file.Columns.WKT < 0) {
		return nil
	}
	pairs := []Pair{file.samplePair()}
	for _, c := range others {
		opt.X, opt.Y = c.Names(file.Fields)
		if other, err := OpenPoints(path, opt); err == nil {
			pairs = append(pairs, other.samplePair())
			other.Close()
		}
	}
	return pairs
}

func (p *Points) samplePair() Pair {
	const most = 10_000
	pair := Pair{CRS: p.CRS, Degrees: p.Columns.Degrees}
	pair.X, pair.Y = p.Columns.Names(p.Fields)
	for n := 0; n < most && p.Next(); n++ {
		if x, y, err := p.Place(); err == nil && !math.IsNaN(x+y) {
			pair.x, pair.y, pair.lines = append(pair.x, x), append(pair.y, y), append(pair.lines, p.Line())
		}
	}
	return pair
}

// A Choice is what some ground says about a table's pairs of coordinates.
type Choice struct {
	Usual, Other Pair
	// Better is set if the usual pair puts no record on the ground and the other does, under its CRS.
	Better bool
	// Shift is set if both do, but the other puts all records about that far away in one direction, as a wrong datum
	// would. It is in the ground's units.
	Shift float64
}

// ComparePairs tries a table's pairs of coordinates on some ground, which is a box in system. Coordinates of no
// stated CRS are tried in the assumed one, and those named as longitude and latitude in WGS 84 too.
func ComparePairs(path string, opt Options, ground crs.Box, system, assumed crs.CRS) Choice {
	pairs := Pairs(path, opt)
	if len(pairs) == 0 {
		return Choice{}
	}
	usual, usualFits := pairs[0].on(ground, system, assumed)
	for _, pair := range pairs[1:] {
		other, fits := pair.on(ground, system, assumed)
		if fits && !usualFits {
			return Choice{Usual: usual, Other: other, Better: true}
		}
		if shift := usual.shiftTo(other); fits && shift > 0 {
			return Choice{Usual: usual, Other: other, Shift: shift}
		}
	}
	return Choice{}
}

// on returns the pair with the first CRS under which it puts a record on the ground, and with its places in system.
func (p Pair) on(ground crs.Box, system, assumed crs.CRS) (Pair, bool) {
	candidates := []crs.CRS{p.CRS, assumed}
	if p.Degrees {
		candidates = append(candidates, crs.Stated(string(crs.LonLat)))
	}
	for _, from := range candidates {
		x, y := slices.Clone(p.x), slices.Clone(p.y)
		if from == "" || crs.Convert(from, system, x, y) != nil {
			continue
		}
		for i := range x {
			if ground.Holds(x[i], y[i]) {
				p.CRS, p.x, p.y = from, x, y
				return p, true
			}
		}
	}
	return p, false
}

// shiftTo returns the length of the median step from the records' places to those of another pair. It is 0 unless most
// steps are close to that one, which those to rounded or blurred coordinates are not.
func (p Pair) shiftTo(other Pair) float64 {
	const leastRecords, closeness = 5, 0.25
	var east, north []float64
	for i, line := range p.lines {
		if k, found := slices.BinarySearch(other.lines, line); found {
			east, north = append(east, other.x[k]-p.x[i]), append(north, other.y[k]-p.y[i])
		}
	}
	if len(east) < leastRecords {
		return 0
	}
	median := func(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
	dx, dy := median(east), median(north)
	scatter := make([]float64, len(east))
	for i := range scatter {
		scatter[i] = math.Hypot(east[i]-dx, north[i]-dy)
	}
	if shift := math.Hypot(dx, dy); median(scatter) < closeness*shift {
		return shift
	}
	return 0
}
