// Package landsat computes the tasseled cap of a Landsat scene as USGS delivers it, window by window.
package satellite

import (
	"fmt"
	"math"

	"sfmap/internal/message"
	"sfmap/internal/raster"
)

// A Scene is open for reading. It belongs to one goroutine at a time.
type Scene struct {
	Grid raster.Grid

	product *product
	rasters []*raster.File // as product.files
	files   []string
	counts  []float32
}

// Open opens a scene, given its MTL file, its folder or its .tar archive.
func Open(path string) (*Scene, error) {
	where, p, err := identify(path)
	if err != nil {
		return nil, message.Inputf("%s: %w. Give the _MTL.txt file, the folder or the .tar of one Landsat scene, as USGS delivers it", path, err)
	}
	s := &Scene{product: p, files: []string{where.archive}}
	if where.archive == "" {
		s.files[0] = where.prefix + where.mtlName
	}
	for _, name := range p.files {
		if err := s.add(where, name, path); err != nil {
			s.Close()
			return nil, err
		}
	}
	return s, nil
}

func identify(path string) (*folder, *product, error) {
	where, err := locate(path)
	if err != nil {
		return nil, nil, err
	}
	m, err := parseMTL(where.mtl)
	if err != nil {
		return nil, nil, err
	}
	p, err := newProduct(m)
	if err != nil {
		return nil, nil, err
	}
	if _, hasLevel1 := where.find(p.files[0]); p.collection == 1 && !hasLevel1 {
		surface := *p
		surface.useSurfaceReflectance()
		if _, ok := where.find(surface.files[0]); ok {
			p = &surface
		}
	}
	return where, p, nil
}

func (s *Scene) add(where *folder, name, scene string) error {
	path, ok := where.find(name)
	if !ok {
		return message.Inputf("%s: the scene lacks %s. The tasseled cap needs bands %v and the quality band beside the MTL file: download them too",
			scene, name, s.product.sensor.bands)
	}
	f, err := raster.Open(path)
	if err != nil {
		return err
	}
	s.rasters = append(s.rasters, f)
	if where.archive == "" {
		s.files = append(s.files, path)
	}
	if len(s.rasters) == 1 {
		s.Grid = f.Grid
	}
	if !f.Grid.Same(s.Grid) {
		return message.Inputf("%s: is not on the grid of %s. Clip or resample all of a scene's bands alike, or use the original files", path, s.product.files[0])
	}
	return nil
}

// Description names the sensor, the product and the date.
func (s *Scene) Description() string {
	p := s.product
	return fmt.Sprintf("Landsat %s, Collection %d Level-%d, %.10s", p.sensor.name, p.collection, p.level, p.date)
}

// Files returns the files on disk that the scene is read from.
func (s *Scene) Files() []string { return s.files }

// Close closes the scene's files.
func (s *Scene) Close() {
	for _, f := range s.rasters {
		f.Close()
	}
}

// Read returns a window of the three indices, one plane after another, and what each pixel shows.
// The indices are NaN wherever that is not Clear.
func (s *Scene) Read(w raster.Window) (indices []float32, sky []Sky, err error) {
	p, cells := s.product, raster.Cells(w)
	if s.counts, err = s.rasters[6].Read(w, []int{0}, s.counts); err != nil {
		return nil, nil, err
	}
	indices, sky = make([]float32, len(Names)*cells), make([]Sky, cells)
	for i, quality := range s.counts {
		sky[i] = Fill
		if !math.IsNaN(float64(quality)) {
			sky[i] = p.sky(uint16(int32(quality))) // some copies store it signed
		}
	}
	for b, f := range s.rasters[:6] {
		if s.counts, err = f.Read(w, []int{0}, s.counts); err != nil {
			return nil, nil, err
		}
		for i, count := range s.counts {
			if sky[i] == Clear && p.isFill(count) {
				sky[i] = Fill
			}
			reflectance := p.gain[b]*float64(count) + p.bias[b]
			for k := range p.sensor.weights {
				indices[k*cells+i] += float32(p.sensor.weights[k][b] * reflectance)
			}
		}
	}
	for i := range indices {
		if sky[i%cells] != Clear {
			indices[i] = float32(math.NaN())
		}
	}
	return indices, sky, nil
}
