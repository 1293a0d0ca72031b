package input

import (
	"image"
	"math"
	"slices"

	"sfmap/covariates"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/raster"
	"sfmap/internal/records"
)

// A PixelCount says how many of a map's pixels the mask leaves, and how many of those get no value.
type PixelCount struct {
	Inside    int  `json:"inside"`
	Cloudy    int  `json:"cloudy"`
	Uncovered int  `json:"uncovered"` // they lack a covariate for another reason
	Estimated bool `json:"estimated,omitempty"`
}

// Pixels are the unmasked pixels of a window.
type Pixels struct {
	Cells  []int          // where each lies in the window, counted row by row
	Places dataset.Places // their centres; a covariate may be NaN
	PixelCount
}

// An AreaReader is one goroutine's handle on an Area.
type AreaReader struct {
	area  *Area
	stack *covariates.Stack
	mask  *maskReader
}

// Open opens the area's files.
func (a *Area) Open() (_ *AreaReader, err error) {
	r := &AreaReader{area: a}
	if r.stack, err = a.frame.openStack(a.rasters); err != nil {
		return nil, err
	}
	if a.mask != nil && a.mask.shape == nil {
		if r.mask, err = a.mask.openRaster(a.frame.CRS); err != nil {
			r.Close()
			return nil, err
		}
	}
	return r, nil
}

// Close closes the files.
func (r *AreaReader) Close() {
	r.stack.Close()
	if r.mask != nil {
		r.mask.close()
	}
}

// Mask reports, row by row, which pixels of a window are to be mapped.
func (r *AreaReader) Mask(w raster.Window) ([]bool, error) {
	switch a := r.area; {
	case a.mask == nil:
		return slices.Repeat([]bool{true}, raster.Cells(w)), nil
	case r.mask == nil:
		return a.Grid.Fill(a.mask.shape, w), nil
	default:
		return r.mask.read(a.Grid, w)
	}
}

// Read returns the pixels of a window that are to be mapped.
func (r *AreaReader) Read(w raster.Window) (*Pixels, error) {
	p, err := r.readCovariates(w)
	if err == nil && r.area.Surroundings {
		at := &p.Places
		at.Surroundings, err = r.area.frame.surroundingsAt(r.stack, at.X, at.Y, at.CovariateNames)
	}
	return p, err
}

func (r *AreaReader) readCovariates(w raster.Window) (*Pixels, error) {
	inside, err := r.Mask(w)
	if err != nil {
		return nil, err
	}
	p := &Pixels{Cells: where(inside)}
	p.Inside = len(p.Cells)
	at := &p.Places
	at.X, at.Y, at.CovariateNames = make([]float64, p.Inside), make([]float64, p.Inside), r.area.names
	for i, cell := range p.Cells {
		at.X[i], at.Y[i] = r.area.Grid.Center(w.Min.X+cell%w.Dx(), w.Min.Y+cell/w.Dx())
	}
	values, cloudy, err := r.area.frame.covariatesAt(r.stack, at.X, at.Y, at.CovariateNames)
	if err != nil {
		return nil, err
	}
	at.Covariates = values
	for i, width := 0, len(at.CovariateNames); i < p.Inside; i++ {
		if cloudy[i] {
			p.Cloudy++
		} else if slices.ContainsFunc(values[i*width:(i+1)*width], records.Missing) {
			p.Uncovered++
		}
	}
	return p, nil
}

// Count counts the area's pixels. Beyond some millions it estimates them from evenly spread windows.
func (a *Area) Count() (PixelCount, error) {
	const side, mostCells = 128, 1 << 22
	all := a.Grid.All()
	if a.mask == nil && len(a.names) == 0 {
		return PixelCount{Inside: raster.Cells(all)}, nil
	}
	r, err := a.Open()
	if err != nil {
		return PixelCount{}, err
	}
	defer r.Close()
	step := side * int(math.Ceil(math.Sqrt(float64(raster.Cells(all))/mostCells)))
	var sum [3]float64
	for _, block := range raster.Tiles(all, step, step) {
		inset := image.Pt(max(0, block.Dx()-side)/2, max(0, block.Dy()-side)/2)
		w := image.Rect(0, 0, side, side).Add(block.Min.Add(inset)).Intersect(block)
		p, err := r.readCovariates(w)
		if err != nil {
			return PixelCount{}, err
		}
		for i, n := range [...]int{p.Inside, p.Cloudy, p.Uncovered} {
			sum[i] += float64(n) * float64(raster.Cells(block)) / float64(raster.Cells(w))
		}
	}
	return PixelCount{int(sum[0]), int(sum[1]), int(sum[2]), step > side}, nil
}
