package sfnngp

import (
	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/kernel"
	"sfmap/internal/engine/random"
)

// simulate returns a field from the process's prior for each factor and draw, or nil if it has no factors.
func (p *process) simulate(rng random.Stream) *random.Field {
	if p.q == 0 {
		return nil
	}
	spectra := make([][]random.Spectrum, p.q)
	for k, decays := range p.phi {
		for _, decay := range decays {
			spectra[k] = append(spectra[k], random.Exponential(decay))
		}
	}
	return random.NewField(spectra, random.Around(p.sites.X, p.sites.Y), rng)
}

// siteErrors finds the errors that kriging makes on a wave field. It remembers the field at the sites used last.
type siteErrors struct {
	field   *random.Field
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
	s.field.At(dst, n.x, n.y)
	if len(n.sites) == 0 {
		return
	}
	if s.offsets == nil || len(s.values) > maxSiteValues {
		s.offsets, s.values, s.kriged = map[int]int32{}, s.values[:0], kernel.Resize(s.kriged, len(dst))
	}
	var offsets [dataset.MaxNeighbors]int32
	for j, site := range n.sites {
		offset, ok := s.offsets[site]
		if !ok {
			offset = int32(len(s.values))
			s.offsets[site], s.values = offset, append(s.values, dst...)
			s.field.At(s.values[offset:], s.process.sites.X[site], s.process.sites.Y[site])
		}
		offsets[j] = offset
	}
	s.process.weigh(k, s.kriged, s.values, offsets[:len(n.sites)])
	kernel.AddScaled(dst, -1, s.kriged)
}
