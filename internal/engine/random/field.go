package random

import (
	"math"
	"slices"

	"sfmap/internal/engine/kernel"
)

// A Spectrum stands for the covariance Σ Shares·exp(−Decays·d) between places d metres apart.
type Spectrum struct {
	Decays []float64 `json:"decays"`
	Shares []float64 `json:"shares"`
}

// Exponential returns the spectrum of the correlation exp(−decay·d).
func Exponential(decay float64) Spectrum { return Spectrum{[]float64{decay}, []float64{1}} }

// ring returns the spectrum's mass between two frequencies, and a frequency drawn from that part.
// The share of the spectrum of exp(−φd) above the frequency ω is 1/√(1 + ω²/φ²).
func (s Spectrum) ring(inner, outer float64, rng Stream) (mass, omega float64) {
	for i, decay := range s.Decays {
		from, to := 1/math.Hypot(1, inner/decay), 1/math.Hypot(1, outer/decay)
		own := s.Shares[i] * (from - to)
		if mass += own; rng.Float64()*mass <= own {
			above := from - (from-to)*rng.Float64()
			omega = decay * math.Sqrt(1/(above*above)-1)
		}
	}
	return mass, omega
}

// A Region is the ground over which a field is wanted: its centre, and the length of its diagonal, in metres.
type Region struct {
	X        float64 `json:"x"`
	Y        float64 `json:"y"`
	Diagonal float64 `json:"diagonal"`
}

// Around returns the region that holds some places.
func Around(x, y []float64) Region {
	west, east, south, north := slices.Min(x), slices.Max(x), slices.Min(y), slices.Max(y)
	return Region{(west + east) / 2, (south + north) / 2, math.Hypot(east-west, north-south)}
}

// A Field is a set of independent stationary Gaussian fields in the plane, in rows that have a lane for each draw.
//
// Each is a sum of plane waves, and so a function of the coordinates. Its value at a place does not depend on which
// other places are asked for, and its memory does not grow with the area, which is what maps drawn tile by tile need.
//
// Each wave stands for one ring of frequencies. The rings widen geometrically, so that several waves bear on the
// mean over an area of any size.
type Field struct {
	region Region
	width  int
	rows   [][]float32 // the waves of each row, as kernel.Waves takes them
}

const (
	wavesPerOctave = 8
	// shortestWave, in metres, takes all finer variation too. It keeps phases within float32 across a continent.
	shortestWave = 4
)

// NewField simulates a field for each of the spectra, which are given by row and then by draw.
func NewField(spectra [][]Spectrum, region Region, rng Stream) *Field {
	f := &Field{region: region, width: kernel.Padded(len(spectra[0]))}
	highest := 2 * math.Pi / shortestWave
	edges := []float64{0, min(1/region.Diagonal, highest/1000) / 2}
	for edges[len(edges)-1] < highest {
		edges = append(edges, edges[len(edges)-1]*math.Exp2(1.0/wavesPerOctave))
	}
	edges[len(edges)-1] = math.Inf(1)
	for _, draws := range spectra {
		waves := make([]float32, (len(edges)-1)*4*f.width)
		for d, s := range draws {
			turn := 2 * rng.Float64()
			for ring := range len(edges) - 1 {
				mass, omega := s.ring(edges[ring], edges[ring+1], rng)
				omega = min(omega, highest*(1+rng.Float64()))
				sin, cos := math.Sincos(math.Pi * (turn + float64(ring)*math.Phi)) // spreads the directions evenly
				wave := waves[ring*4*f.width+d:]
				wave[0], wave[f.width] = float32(omega*cos/(2*math.Pi)), float32(omega*sin/(2*math.Pi))
				wave[2*f.width], wave[3*f.width] = rng.Float32(), float32(math.Sqrt(2*mass))
			}
		}
		f.rows = append(f.rows, waves)
	}
	return f
}

// At sets dst to the fields at a place, row after row. The nil Field has no rows.
func (f *Field) At(dst []float32, x, y float64) {
	for k := 0; f != nil && k < len(f.rows); k++ {
		kernel.Waves(dst[k*f.width:][:f.width], f.rows[k], float32(x-f.region.X), float32(y-f.region.Y))
	}
}
