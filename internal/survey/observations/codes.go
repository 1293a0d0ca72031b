package observations

import (
	"math"
	"slices"

	"sfmap/internal/advice"
	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
)

// A Range is the least and greatest of a column's ordinary values.
type Range = advice.Range

// Ranges returns the Range of each column of a matrix. A column without ordinary values gets an empty one.
func Ranges(values []float32, columns int) []Range {
	ranges := slices.Repeat([]Range{{1, 0}}, columns)
	for row := range slices.Chunk(values, max(columns, 1)) {
		for j, v := range row {
			switch r := &ranges[j]; {
			case (v >= r[0] && v <= r[1]) || Missing(v) || advice.MayBeCode(v):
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
		if advice.MayBeCode(v) && ranges[i%len(ranges)].IsCode(v) && accept(i/len(ranges), i%len(ranges), v) {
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
		count++
		if count == 1 {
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
