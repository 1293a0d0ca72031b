package features

import (
	"math"
	"slices"

	"sfmap/internal/crs"
	"sfmap/internal/table"
)

// A Pair is one of the ways in which a table places its records: two columns of coordinates, or one of geometries.
type Pair struct {
	X, Y    string  // the columns, as Options takes them
	CRS     crs.CRS // that the file states
	Degrees bool    // the names say longitude and latitude
	// SampleX and SampleY are the places of the first records that have one.
	SampleX, SampleY []float64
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
			pair.SampleX, pair.SampleY = append(pair.SampleX, x), append(pair.SampleY, y)
		}
	}
	return pair
}

// BetterPair returns another pair of a table's coordinates, where the usual one puts no record on some ground and that
// one does. The pair's CRS is the one under which it does so. The ground is a box in system. Coordinates of no
// stated CRS
// are tried in each of the assumed ones, and those named as longitude and latitude in WGS 84 too.
func BetterPair(path string, opt Options, ground crs.Box, system crs.CRS, assumed ...crs.CRS) (better, usual Pair, ok bool) {
	pairs := Pairs(path, opt)
	for i, pair := range pairs {
		candidates := append([]crs.CRS{pair.CRS}, assumed...)
		if pair.Degrees {
			candidates = append(candidates, crs.Stated(string(crs.LonLat)))
		}
		for _, candidate := range candidates {
			if candidate != "" && pair.reaches(candidate, ground, system) {
				pair.CRS = candidate
				return pair, pairs[0], i > 0
			}
		}
	}
	return Pair{}, Pair{}, false
}

func (p Pair) reaches(from crs.CRS, ground crs.Box, system crs.CRS) bool {
	x, y := slices.Clone(p.SampleX), slices.Clone(p.SampleY)
	if crs.Convert(from, system, x, y) != nil {
		return false
	}
	for i := range x {
		if ground.Holds(x[i], y[i]) {
			return true
		}
	}
	return false
}
