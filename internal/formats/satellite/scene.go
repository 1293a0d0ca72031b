package satellite

import (
	"image"
	"math"
	"path/filepath"
	"slices"

	"sfmap/internal/host/message"
	"sfmap/raster"
)

// A scene reads the tasseled cap of one product. After close it opens its files again when it is read.
type scene struct {
	product    *product
	grid       raster.Grid
	bands      []*band // the six of reflectance
	quality    *band
	saturation *band // nil if the product has none
	all        []*band
}

// checkScene opens a product's files, lays them on one grid, settles what their numbers mean, and closes them again.
func checkScene(p *product, log *message.Log) (*scene, error) {
	s := &scene{product: p}
	defer s.close()
	for _, path := range p.rasters() {
		b := &band{path: path, scale: 1}
		if err := b.open(); err != nil {
			return nil, err
		}
		s.all = append(s.all, b)
	}
	s.bands, s.quality = s.all[:bandCount], s.all[bandCount]
	if p.saturation != "" {
		s.saturation = s.all[bandCount+1]
		if !s.saturation.grid.Same(s.quality.grid) {
			log.Warnf("%s: is not on the grid of the other bands, so it is not used, and some saturated pixels may "+
				"pass as clear. Clip it as they were clipped", p.saturation)
			s.saturation.close()
			s.saturation, s.all = nil, s.all[:bandCount+1]
		}
	}
	if err := s.align(); err != nil {
		return nil, err
	}
	for i := range s.bands {
		if err := s.undoScaling(i, log); err != nil {
			return nil, err
		}
	}
	if p.calibrate != nil {
		return s, p.calibrate(s, log)
	}
	return s, nil
}

// align sets the scene's grid to those cells of its coarsest band that all the bands cover.
func (s *scene) align() error {
	coarsest := s.all[0]
	for _, b := range s.all {
		if s.product.mixedCells && b.grid.CellArea() > 1.01*coarsest.grid.CellArea() {
			coarsest = b
		}
	}
	shared := coarsest.grid.All()
	for _, b := range s.all {
		b.factor = max(1, int(math.Round(math.Sqrt(coarsest.grid.CellArea()/b.grid.CellArea()))))
		start, aligned := subdivide(coarsest.grid, b.factor).Offset(b.grid)
		b.origin = image.Point{}.Sub(start)
		shared = shared.Intersect(wholeCells(b.grid.All().Add(start), b.factor))
		if !aligned || shared.Empty() || !s.product.mixedCells && !b.grid.Same(coarsest.grid) {
			return message.Inputf("%s: is not on the grid of %s. Clip or resample all of a scene's bands alike, "+
				"or use the original files", b.path, filepath.Base(coarsest.path))
		}
	}
	for _, b := range s.all {
		b.origin = b.origin.Add(shared.Min.Mul(b.factor))
	}
	s.grid = coarsest.grid.Crop(shared)
	return nil
}

// subdivide returns a grid with each cell cut into factor × factor.
func subdivide(g raster.Grid, factor int) raster.Grid {
	for _, i := range []int{1, 2, 4, 5} {
		g.Transform[i] /= float64(factor)
	}
	g.Width, g.Height = g.Width*factor, g.Height*factor
	return g
}

// wholeCells returns the cells of a grid that a window of its subdivided cells covers in full.
func wholeCells(fine raster.Window, factor int) raster.Window {
	first := image.Pt(max(fine.Min.X, 0)+factor-1, max(fine.Min.Y, 0)+factor-1)
	return raster.Window{Min: first.Div(factor), Max: fine.Max.Div(factor)}
}

// undoScaling finds how a band's stored numbers become the product's counts, so that the scale is applied only once.
// Whole numbers are counts, whatever scale the band declares. The exception is Landsat's Level-2, whose scale is so
// peculiar that a band which declares another must have been packed anew.
func (s *scene) undoScaling(i int, log *message.Log) (err error) {
	p, b := s.product, s.bands[i]
	if b.holdsReflectance, err = b.looksScaled(s.grid); err != nil {
		return err
	}
	declared := b.packing
	repacked := !p.topOfAtmosphere && p.bias[i] != 0 && declared.Scale > 0 && declared.Scale <= 1e-2 &&
		math.Abs(declared.Scale/p.gain[i]-1) > 0.01
	switch {
	case b.holdsReflectance:
		b.scale, b.shift = 1/p.gain[i], -p.bias[i]/p.gain[i]
		if p.topOfAtmosphere {
			log.Warnf("%s: its bands hold reflectances, not counts. They were taken to be not yet corrected for the "+
				"sun's elevation; if they are, use the original files", p.path)
		}
	case repacked:
		b.scale, b.shift = declared.Scale/p.gain[i], (declared.Offset-p.bias[i])/p.gain[i]
		log.Noticef("%s: its bands declare another scale than the MTL file's, and theirs is used", p.path)
	}
	return nil
}

func (s *scene) isOpen() bool { return s.quality.file != nil }

func (s *scene) close() {
	for _, b := range s.all {
		b.close()
	}
}

// read returns a window of the three indices, one plane after another, and what each pixel shows.
// The indices are NaN wherever that is not the ground.
func (s *scene) read(w raster.Window) (indices []float32, sky []Sky, err error) {
	p, cells := s.product, raster.Cells(w)
	if sky, err = s.readSky(w); err != nil {
		return nil, nil, err
	}
	indices = make([]float32, indexCount*cells)
	for j, b := range s.bands {
		if !slices.ContainsFunc(sky, Sky.Shows) {
			break
		}
		counts, err := b.readCounts(w, p, sky)
		if err != nil {
			return nil, nil, err
		}
		gain, bias := p.gain[j]/p.sunSine, p.bias[j]/p.sunSine
		for k, weights := range p.family.weights {
			plane := indices[k*cells:][:cells]
			for i, count := range counts {
				plane[i] += float32(weights[j] * (gain*count + bias))
			}
		}
	}
	for i, kind := range sky {
		for k := 0; !kind.Shows() && k < indexCount; k++ {
			indices[k*cells+i] = nan
		}
	}
	return indices, sky, nil
}

var nan = float32(math.NaN())

// readSky returns what the quality and saturation bands say of a window.
func (s *scene) readSky(w raster.Window) ([]Sky, error) {
	sky := make([]Sky, raster.Cells(w))
	err := s.quality.each(w, func(cell int, quality float32) { sky[cell] = max(sky[cell], s.skyOf(quality)) })
	if err != nil || s.saturation == nil {
		return sky, err
	}
	return sky, s.saturation.each(w, func(cell int, flags float32) {
		if bits, known := bitsOf(flags); known && bits&s.product.saturationBits != 0 && sky[cell] == Clear {
			sky[cell] = Saturated
		}
	})
}

func (s *scene) skyOf(quality float32) Sky {
	if bits, known := bitsOf(quality); known {
		return s.product.sky(bits)
	}
	return Fill
}

// bitsOf returns a stored number as 16 flags. Some copies of a scene store them as signed numbers.
func bitsOf(stored float32) (bits uint16, known bool) {
	return uint16(int32(stored)), !math.IsNaN(float64(stored))
}
