package survey

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"sfmap/internal/survey/observations"
)

// gediFill is what a granule holds in place of a missing value.
const gediFill = -9999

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
		block, err := a.Rows(first, count)
		if err != nil {
			return nil, err
		}
		for row := range slices.Chunk(block, len(block)/count) {
			v := row[index]
			if v == gediFill {
				v = math.NaN()
			} else if float64(float32(v)) == v && v != math.Trunc(v) { // most variables are stored in 32 bits
				v = observations.Decimal(float32(v))
			}
			values = append(values, v)
		}
	}
	return values, nil
}
