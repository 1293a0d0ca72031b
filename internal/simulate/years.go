package simulate

import (
	"math"
	"strings"

	"sfmap/internal/engine/dataset"
)

// twoYears are those of a forest that is flown twice.
var twoYears = &dataset.Time{Years: [2]int{2015, 2020}}

// What befell a stand between the two years, as truth.tif has it.
const (
	grown = iota
	harvested
	burned
)

// inYear returns the stand at a place in the first year, for 0, or five years on, for 1.
func (n noise) inYear(which int, x, y float64) stand {
	s := n.standAt(x, y)
	if which == 0 || !s.forest {
		return s
	}
	const tallest = 28 // metres
	vigour := math.Exp(0.35 * n.layer(vigourLayer).surface(x, y, 900, 3))
	switch heat := n.layer(fireLayer).surface(x, y, 1100, 3) - 1.5; {
	case heat > 0: // a fire kills more toward its middle
		killed := min(0.35+1.5*heat, 0.95)
		s.fate, s.cover, s.height = burned, s.cover*(1-killed), s.height*(1-0.3*killed)
	case s.height > 14 && s.felling < 0.1:
		s.fate, s.cover, s.height = harvested, 0.2*s.cover, 3
	default:
		s.height += 2 * vigour * (1 - s.height/tallest)
		s.cover += 0.06 * vigour * (1 - s.cover)
	}
	return s
}

// unseen returns the standard normal numbers that stand for what a plot's structure leaves open of its variables.
// The same trees stand there in both years, so most of it persists.
func (n noise) unseen(which int) (e [3]float64) {
	const persistence = 0.95
	for k := range e {
		if e[k] = n.layer(int64(k)).normal(); which > 0 {
			e[k] = persistence*e[k] + math.Sqrt(1-persistence*persistence)*n.layer(int64(len(e)+k)).normal()
		}
	}
	return e
}

// dated returns a file's or band's name in one of the forest's years.
func (f *forest) dated(name string, which int) string {
	if f.Years < 2 {
		return name
	}
	return twoYears.InYear(name, which)
}

// twoYearConfig turns the configuration of one year into that of two.
var twoYearConfig = strings.NewReplacer(
	"--seed %d\n", "--seed %d --years 2\n",
	"whether it was flown.\n", "whether it was flown.\n"+
		"# It has each in both years, with its change, and the pixel's fate: 0 grown, 1 harvested, 2 burned.\n",
	"[lidar]", "[time]\nyears = [2015, 2020]\n\n[lidar]",
	"waveforms.tif", "waveforms_{year}.tif",
	"tasseled_cap.tif", "tasseled_cap_{year}.tif",
	"variables =", "year = \"year\"\nvariables =",
)
