package satellite

import (
	"image"
	"math"

	"sfmap/raster"
)

// A band is one of a scene's files, read on the scene's grid. It opens its file when it is first read.
type band struct {
	path    string
	file    *raster.File
	grid    raster.Grid
	packing raster.Packing

	// Each cell of the scene holds factor × factor of the band's, and the scene starts at the band's cell origin.
	factor int
	origin image.Point

	// count = scale × stored number + shift. The two differ only in a file that was converted after its download.
	scale, shift     float64
	holdsReflectance bool
	isPicture        bool // it paints classes in red, green and blue
}

func (b *band) open() (err error) {
	if b.file == nil {
		if b.file, err = raster.Open(b.path); err != nil {
			return err
		}
		b.grid, b.packing = b.file.Grid, b.file.KeepPacked(0)
	}
	return nil
}

func (b *band) close() {
	if b.file != nil {
		b.file.Close()
		b.file = nil
	}
}

// read returns the stored numbers of the band's own cells in a window of the scene.
func (b *band) read(w raster.Window) ([]float32, error) {
	if err := b.open(); err != nil {
		return nil, err
	}
	own := raster.Window{Min: w.Min.Mul(b.factor), Max: w.Max.Mul(b.factor)}.Add(b.origin)
	if b.isPicture {
		return b.readPicture(own)
	}
	return b.file.ReadBands(own, []int{0}, nil)
}

// each calls visit with every stored number of a window, and the place in the window of the scene's cell that holds it.
func (b *band) each(w raster.Window, visit func(cell int, stored float32)) error {
	stored, err := b.read(w)
	if err != nil {
		return err
	}
	width := w.Dx() * b.factor
	for row := range w.Dy() * b.factor {
		first := row / b.factor * w.Dx()
		for column := range w.Dx() {
			for _, v := range stored[row*width+column*b.factor:][:b.factor] {
				visit(first+column, v)
			}
		}
	}
	return nil
}

// readCounts returns the mean count in each cell of a window.
// A clear cell is marked in sky if any of its counts is fill or saturated, since the mean of the rest would be biased.
func (b *band) readCounts(w raster.Window, p *product, sky []Sky) ([]float64, error) {
	counts, weight := make([]float64, len(sky)), 1/float64(b.factor*b.factor)
	return counts, b.each(w, func(cell int, stored float32) {
		count := b.scale*float64(stored) + b.shift
		switch {
		case !sky[cell].Shows():
		case !(math.Abs(count-p.fillCount) >= 0.5): // NaN is fill too
			sky[cell] = Fill
		case count > p.saturatedCount-0.5:
			sky[cell] = Saturated
		}
		counts[cell] += weight * count
	})
}

// looksScaled reports whether the band stores reflectances where counts are expected, as after gdal_translate -unscale.
// Counts are whole numbers in the hundreds or thousands, and reflectances are fractions.
func (b *band) looksScaled(scene raster.Grid) (bool, error) {
	if !b.packing.Floating {
		return false, nil
	}
	const enough = 1000
	var values, fractions int
	for _, w := range scattered(scene) {
		stored, err := b.read(w)
		if err != nil {
			return false, err
		}
		for _, v := range stored {
			if size := math.Abs(float64(v)); size > 0 {
				values++
				if size < 2 && size != 1 {
					fractions++
				}
			}
		}
		if values >= enough {
			break
		}
	}
	return 2*fractions > values, nil
}

// scattered cuts a grid into windows, in an order in which the first few already come from all over it.
func scattered(g raster.Grid) []raster.Window {
	const side = 128
	tiles := raster.Tiles(g.All(), side, side)
	stride := max(1, int(float64(len(tiles))/math.Phi))
	for greatestCommonDivisor(stride, len(tiles)) > 1 {
		stride++
	}
	windows := make([]raster.Window, len(tiles))
	for i := range windows {
		windows[i] = tiles[(len(tiles)/2+i*stride)%len(tiles)]
	}
	return windows
}

func greatestCommonDivisor(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
