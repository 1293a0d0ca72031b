package records

import (
	"math"
	"slices"

	"sfmap/internal/message"
	"sfmap/internal/table"
)

// A Range is the least and greatest of a column's ordinary values.
type Range [2]float32

// mayBeCode reports whether people or programs write v where they have no value.
func mayBeCode(v float32) bool {
	if v > -99 && v < 999 {
		return false
	}
	switch v {
	case -99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999, -9999999,
		-32767, -32768, math.MinInt32,
		999, 999.9, 9999, 9999.9, 99999, 999999, 9999999, 32767, 65535, math.MaxInt32:
		return true
	}
	return v <= -1e30 || v >= 1e30
}

// IsCode reports whether v is one of the usual codes for no value, and lies too far from the ordinary
// values to be a measurement. So 9999 trees per hectare stands, unless the other plots have far fewer.
func (r Range) IsCode(v float32) bool {
	if !mayBeCode(v) {
		return false
	}
	least, most := r[0], r[1]
	switch spread := most - least; {
	case spread < 0: // there are no ordinary values
		return true
	case v < 0:
		return least >= 0 || least-v > spread || (v <= -9999 && least > v/2)
	default:
		return v-most > 3*spread && v > 3*most
	}
}

// Ranges returns the Range of each column of a matrix. A column without ordinary values gets an empty one.
func Ranges(values []float32, columns int) []Range {
	ranges := slices.Repeat([]Range{{1, 0}}, columns)
	for row := range slices.Chunk(values, max(columns, 1)) {
		for j, v := range row {
			switch r := &ranges[j]; {
			case (v >= r[0] && v <= r[1]) || Missing(v) || mayBeCode(v):
			case r[0] > r[1]:
				*r = Range{v, v}
			default:
				*r = Range{min(r[0], v), max(r[1], v)}
			}
		}
	}
	return ranges
}

// BlankCodes makes NaN of each code in a matrix that accept agrees to.
func BlankCodes(values []float32, ranges []Range, accept func(row, column int, code float32) bool) {
	for i, v := range values {
		if mayBeCode(v) && ranges[i%len(ranges)].IsCode(v) && accept(i/len(ranges), i%len(ranges), v) {
			values[i] = float32(math.NaN())
		}
	}
}

// BlankCodes takes codes such as −9999 among the set's outcomes and covariates as missing, and reports them.
func (s *Set) BlankCodes(noun string, log *message.Log) {
	s.blankCodes(s.Names, s.Values, noun, log)
	s.blankCodes(s.CovariateNames, s.Covariates, noun, log)
}

func (s *Set) blankCodes(names []string, values []float32, noun string, log *message.Log) {
	var count, firstRow int
	var firstCode float32
	var columns []int
	BlankCodes(values, Ranges(values, len(names)), func(row, column int, code float32) bool {
		if count++; count == 1 {
			firstRow, firstCode = row, code
		}
		if !slices.Contains(columns, column) {
			columns = append(columns, column)
		}
		return true
	})
	if log.Leave(noun+" values that are codes for no data", count) {
		log.Warnf("%s: %s is %g, which is taken as a code for no data and not as a measurement; %s in all, of %s. "+
			"Leave such cells empty, or list the code in the missing key", s.Where(firstRow), names[columns[0]], firstCode,
			message.Count(count, "such value"), table.List(Pick(names, columns)))
	}
}
