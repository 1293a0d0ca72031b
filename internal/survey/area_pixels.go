package survey

import (
	"image"
	"maps"
	"math"
	"slices"

	"sfmap/covariates"
	"sfmap/internal/engine/dataset"
	"sfmap/raster"
)

// A PixelCount says how many of a map's pixels the mask leaves, and how many of those get no value.
type PixelCount struct {
	Inside    int  `json:"inside"`
	Cloudy    int  `json:"cloudy"`
	Uncovered int  `json:"uncovered"` // they lack a covariate for another reason
	Estimated bool `json:"estimated,omitempty"`
}

// An AreaReader is one goroutine's handle on an Area.
type AreaReader struct {
	area       *Area
	covariates *covariateReader
	mask       *classReader
	// seen counts the pixels read so far by the mask's value, if it is not nil and for as long as the values are few.
	seen map[float64]int
}

// Open opens the area's files.
func (a *Area) Open() (_ *AreaReader, err error) {
	r := &AreaReader{area: a}
	if r.covariates, err = openCovariates(a.rasters, &a.frame, a.names); err != nil {
		return nil, err
	}
	if a.mask != nil && a.mask.shape == nil {
		if r.mask, err = a.openClasses(a.mask.path, a.mask.system); err != nil {
			r.Close()
			return nil, err
		}
	}
	return r, nil
}

// Close closes the files.
func (r *AreaReader) Close() {
	r.covariates.close()
	if r.mask != nil {
		r.mask.Close()
	}
}

// Mask reports, row by row, which pixels of a window are to be mapped.
func (r *AreaReader) Mask(w raster.Window) ([]bool, error) {
	switch a := r.area; {
	case a.mask == nil:
		return slices.Repeat([]bool{true}, raster.Cells(w)), nil
	case r.mask == nil:
		return a.mask.shape.Fill(a.Grid, w), nil
	default:
		return r.readMask(w)
	}
}

// readCentres returns the covariates at the centres of a window's unmasked pixels, and how many those are.
func (r *AreaReader) readCentres(w raster.Window) (*encoded, int, error) {
	inside, err := r.Mask(w)
	if err != nil {
		return nil, 0, err
	}
	x, y := r.area.Grid.Centers(w)
	cells := where(inside)
	e, err := r.covariates.at(dataset.Pick(x, 1, cells), dataset.Pick(y, 1, cells), r.area.names, nil)
	return e, len(cells), err
}

// A pixelCensus is what a look over the area found, before any map is made.
type pixelCensus struct {
	PixelCount
	lacking    map[string]int    // the pixels without a value, by reason
	filled     []string          // the covariates that are fill somewhere
	unmet      []covariates.Term // the classes that the fit never met
	maskValues map[float64]int
	sample     covariates.Sample // the covariates at an even selection of the pixels
}

// census counts the area's pixels. Beyond some millions it estimates them from evenly spread windows.
func (a *Area) census() (*pixelCensus, error) {
	const side, sampled = 128, 50_000
	all := a.Grid.All()
	c := &pixelCensus{lacking: map[string]int{}, maskValues: map[float64]int{}, sample: covariates.Sample{Names: a.names}}
	if a.mask == nil && len(a.names)+len(a.frame.Categorical) == 0 {
		c.Inside = raster.Cells(all)
		return c, nil
	}
	r, err := a.Open()
	if err != nil {
		return nil, err
	}
	defer r.Close()
	r.seen = c.maskValues
	affordable := r.affordablePixels()
	step := side * int(math.Ceil(math.Sqrt(float64(raster.Cells(all))/float64(affordable))))
	every := 1 + min(raster.Cells(all), affordable)/sampled
	inside, lacking, unmet := 0.0, map[string]float64{}, map[covariates.Term]bool{}
	for _, block := range raster.Tiles(all, step, step) {
		inset := image.Pt(max(0, block.Dx()-side)/2, max(0, block.Dy()-side)/2)
		w := image.Rect(0, 0, side, side).Add(block.Min.Add(inset)).Intersect(block)
		e, pixels, err := r.readCentres(w)
		if err != nil {
			return nil, err
		}
		scale := float64(raster.Cells(block)) / float64(raster.Cells(w))
		inside += scale * float64(pixels)
		for why, rows := range e.lacking() {
			if lacking[why] += scale * float64(len(rows)); why == onFill {
				c.filled = distinct(append(c.filled, e.absent(rows)...))
			}
		}
		for _, class := range e.unmet {
			unmet[class] = true
		}
		for i := 0; i < pixels; i += every {
			c.sample.Values, c.sample.Gaps = append(c.sample.Values, e.Row(i)...), append(c.sample.Gaps, e.Gaps[i])
		}
	}
	c.Inside, c.Estimated, c.unmet = int(inside), step > side, slices.Collect(maps.Keys(unmet))
	for why, n := range lacking {
		if c.lacking[why] = int(n); why == underCloud {
			c.Cloudy = int(n)
		} else {
			c.Uncovered += int(n)
		}
	}
	return c, nil
}

// affordablePixels returns how many pixels a census may read: fewer where each is the mean of many cells.
func (r *AreaReader) affordablePixels() int {
	const mostPixels, leastPixels, mostCells = 1 << 22, 1 << 18, 1 << 26
	cellsPerPixel := 1.0
	for _, source := range r.covariates.stack.Sources {
		across := r.area.frame.Footprint / source.CellSize
		cellsPerPixel = max(cellsPerPixel, across*across)
	}
	return min(mostPixels, max(leastPixels, int(mostCells/cellsPerPixel)))
}
