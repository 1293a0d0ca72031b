package survey

import (
	"image"
	"maps"
	"math"
	"slices"

	"sfmap/covariates"
	"sfmap/internal/engine/dataset"
	"sfmap/internal/survey/observations"
	"sfmap/raster"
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
	area       *Area
	covariates *covariateReader
	mask       *maskReader
}

// Open opens the area's files.
func (a *Area) Open() (_ *AreaReader, err error) {
	r := &AreaReader{area: a}
	if r.covariates, err = openCovariates(a.rasters, &a.frame, a.names); err != nil {
		return nil, err
	}
	if a.mask != nil && a.mask.shape == nil {
		if r.mask, err = a.mask.reader(); err != nil {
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
		r.mask.close()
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
		return r.mask.read(a.Grid, w)
	}
}

// Read returns the pixels of a window that are to be mapped.
func (r *AreaReader) Read(w raster.Window) (*Pixels, error) {
	p, e, err := r.readCovariates(w)
	if err != nil {
		return nil, err
	}
	at := &p.Places
	if len(at.CovariateNames) == 0 && len(e.unmet) > 0 { // there is no covariate whose NaN would keep them off the map
		met := slices.DeleteFunc(where(slices.Repeat([]bool{true}, p.Inside)), func(i int) bool { return e.why(i) != "" })
		p.Cells, at.X, at.Y = observations.Pick(p.Cells, met), observations.Pick(at.X, met), observations.Pick(at.Y, met)
	}
	if r.area.Surroundings {
		at.Surroundings, err = r.covariates.surroundings(at.X, at.Y, at.CovariateNames)
	}
	return p, err
}

func (r *AreaReader) readCovariates(w raster.Window) (*Pixels, *encoded, error) {
	inside, err := r.Mask(w)
	if err != nil {
		return nil, nil, err
	}
	p := &Pixels{Cells: where(inside)}
	p.Inside = len(p.Cells)
	at := &p.Places
	at.X, at.Y, at.CovariateNames = make([]float64, p.Inside), make([]float64, p.Inside), r.area.names
	for i, cell := range p.Cells {
		at.X[i], at.Y[i] = r.area.Grid.Center(w.Min.X+cell%w.Dx(), w.Min.Y+cell/w.Dx())
	}
	e, err := r.covariates.at(at.X, at.Y, at.CovariateNames, nil)
	if err != nil {
		return nil, nil, err
	}
	at.Covariates = e.Values
	for i := range p.Inside {
		if why := e.why(i); why == underCloud {
			p.Cloudy++
		} else if why != "" {
			p.Uncovered++
		}
	}
	return p, e, nil
}

// A pixelCensus is what a look over the area found, before any map is made.
type pixelCensus struct {
	PixelCount
	lacking    map[string]int    // the pixels without a value, by reason
	filled     []string          // the covariates that are fill somewhere
	unmet      []covariates.Term // the classes that the fit never met
	maskValues map[float32]int
	sample     covariates.Sample // the covariates at an even selection of the pixels
}

// census counts the area's pixels. Beyond some millions it estimates them from evenly spread windows.
func (a *Area) census() (*pixelCensus, error) {
	const side, sampled = 128, 50_000
	all := a.Grid.All()
	c := &pixelCensus{lacking: map[string]int{}, maskValues: map[float32]int{}, sample: covariates.Sample{Names: a.names}}
	if a.mask == nil && len(a.names)+len(a.frame.Categorical) == 0 {
		c.Inside = raster.Cells(all)
		return c, nil
	}
	r, err := a.Open()
	if err != nil {
		return nil, err
	}
	defer r.Close()
	if r.mask != nil {
		r.mask.seen = c.maskValues
	}
	affordable := r.affordablePixels()
	step := side * int(math.Ceil(math.Sqrt(float64(raster.Cells(all))/float64(affordable))))
	every := 1 + min(raster.Cells(all), affordable)/sampled
	inside, lacking, unmet := 0.0, map[string]float64{}, map[covariates.Term]bool{}
	for _, block := range raster.Tiles(all, step, step) {
		inset := image.Pt(max(0, block.Dx()-side)/2, max(0, block.Dy()-side)/2)
		w := image.Rect(0, 0, side, side).Add(block.Min.Add(inset)).Intersect(block)
		p, e, err := r.readCovariates(w)
		if err != nil {
			return nil, err
		}
		scale := float64(raster.Cells(block)) / float64(raster.Cells(w))
		inside += scale * float64(p.Inside)
		for why, rows := range e.lacking() {
			if lacking[why] += scale * float64(len(rows)); why == onFill {
				c.filled = distinct(append(c.filled, e.absent(rows)...))
			}
		}
		for _, class := range e.unmet {
			unmet[class] = true
		}
		for i := 0; i < p.Inside; i += every {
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
