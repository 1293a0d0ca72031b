package predict

import (
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/numeric"
	"sfmap/internal/engine/random"
	"sfmap/internal/engine/sampler"
)

// A waveField is a random field for each factor and draw, as a sum of plane waves.
//
// The share of the spectrum of exp(−φ d) above the frequency ω is 1/√(1 + ω²/φ²). Each wave stands for one
// ring of it, and the rings widen geometrically, so that the mean over an area of any size has several waves to it.
type waveField struct {
	x0, y0 float64
	width  int
	waves  [][]float32 // kernel.Waves's, for each factor
}

const (
	wavesPerOctave = 8
	// shortestWave, in metres, takes all finer variation too. It keeps phases within float32 across a continent.
	shortestWave = 4
)

// A spectrum is the correlation Σ shares·exp(−decays·d).
type spectrum struct{ decays, shares []float64 }

// spectra returns each factor's spectrum in each draw.
func (p *process) spectra() [][]spectrum {
	all := make([][]spectrum, p.q)
	for k, phi := range p.phi {
		for d := range phi {
			all[k] = append(all[k], spectrum{phi[d : d+1], []float64{1}})
		}
	}
	return all
}

// ring returns the spectrum's mass between two frequencies, and a frequency drawn from that part.
func (s spectrum) ring(inner, outer float64, rng random.Stream) (mass, omega float64) {
	for i, decay := range s.decays {
		from, to := 1/math.Hypot(1, inner/decay), 1/math.Hypot(1, outer/decay)
		own := s.shares[i] * (from - to)
		if mass += own; rng.Float64()*mass <= own {
			above := from - (from-to)*rng.Float64()
			omega = decay * math.Sqrt(1/(above*above)-1)
		}
	}
	return mass, omega
}

func newWaveField(spectra [][]spectrum, sites *sampler.Sites, rng random.Stream) waveField {
	if len(spectra) == 0 {
		return waveField{}
	}
	west, east, south, north := slices.Min(sites.X), slices.Max(sites.X), slices.Min(sites.Y), slices.Max(sites.Y)
	f := waveField{x0: (west + east) / 2, y0: (south + north) / 2, width: kernel.Padded(len(spectra[0]))}
	highest := 2 * math.Pi / shortestWave
	edges := []float64{0, min(1/math.Hypot(east-west, north-south), highest/1000) / 2}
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
		f.waves = append(f.waves, waves)
	}
	return f
}

// at sets dst to the fields at a place, a row for each factor.
func (f *waveField) at(dst []float32, x, y float64) {
	for k, waves := range f.waves {
		kernel.Waves(dst[k*f.width:][:f.width], waves, float32(x-f.x0), float32(y-f.y0))
	}
}

// siteErrors finds the errors that kriging makes on a wave field. It remembers the field at the sites used last.
type siteErrors struct {
	field   waveField
	process *process
	offsets map[int]int32
	values  []float32
	kriged  []float32
}

// maxSiteValues bounds what a siteErrors remembers.
const maxSiteValues = 8 << 20

// at sets dst to the errors at the place that k was last kriged at.
func (s *siteErrors) at(dst []float32, k *kriged, n neighborhood) {
	if n.own {
		clear(dst)
		return
	}
	s.field.at(dst, n.x, n.y)
	if len(n.sites) == 0 {
		return
	}
	if s.offsets == nil || len(s.values) > maxSiteValues {
		s.offsets, s.values, s.kriged = map[int]int32{}, s.values[:0], numeric.Resize(s.kriged, len(dst))
	}
	var offsets [dataset.MaxNeighbors]int32
	for j, site := range n.sites {
		offset, ok := s.offsets[site]
		if !ok {
			offset = int32(len(s.values))
			s.offsets[site], s.values = offset, append(s.values, dst...)
			s.field.at(s.values[offset:], s.process.sites.X[site], s.process.sites.Y[site])
		}
		offsets[j] = offset
	}
	s.process.weigh(k, s.kriged, s.values, offsets[:len(n.sites)])
	numeric.AddScaled(dst, -1, s.kriged)
}
