package survey

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"sfmap/internal/formats/gdal"
	"sfmap/internal/survey/observations"
)

// readRows returns some rows of a variable, with NaN for its fill: the one that it declares, and GEDI's usual ones.
func readRows(a *gdal.Array, name string, first, count int) ([]float64, error) {
	fills := observations.GEDIFills(name)
	if fill, declared := a.NoData(); declared {
		fills = append(fills, fill)
	}
	values, err := a.Rows(first, count)
	for i, v := range values {
		if slices.Contains(fills, v) || math.IsInf(v, 0) {
			values[i] = math.NaN()
		}
	}
	return values, err
}

// layerName takes apart the name of a profile's layer, such as rh98.
var layerName = regexp.MustCompile(`^(\D+)(\d{1,4})$`)

// variable returns a value for each of a beam's shots: those of a variable, or of a profile's layer such as rh98.
// A missing value is NaN.
func (g *granule) variable(beam, name string, shots int) ([]float64, error) {
	name = strings.ToLower(name)
	a, index, dimensions := g.array(beam, name, "land_cover_data/"+name), 0, 1
	if m := layerName.FindStringSubmatch(name); a == nil && m != nil {
		index, _ = strconv.Atoi(m[2])
		a, dimensions = g.array(beam, m[1]), 2
	}
	defer closeArray(a)
	if a == nil || len(a.Shape) != dimensions || a.Shape[0] != shots ||
		(dimensions == 2 && (index >= a.Shape[1] || a.Shape[1] > 1024)) {
		return nil, fmt.Errorf("%s has no variable %q with one value for each shot", beam, name)
	}
	values := make([]float64, 0, shots)
	for first := 0; first < shots; first += shotsPerRead {
		count := min(shotsPerRead, shots-first)
		block, err := readRows(a, name, first, count)
		if err != nil {
			return nil, err
		}
		for row := range slices.Chunk(block, len(block)/count) {
			v := row[index]
			if float64(float32(v)) == v && v != math.Trunc(v) { // most variables are stored in 32 bits
				v = observations.Decimal(float32(v))
			}
			values = append(values, v)
		}
	}
	return values, nil
}
