package covariates

import (
	"cmp"
	"slices"

	"sfmap/internal/advice"
	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/raster"
)

// rules say which cells of a layer have no value, besides those that its files mark. All tiles share them.
type rules struct {
	bands    []bandRule
	keepFill bool
}

type bandRule struct {
	missing     []float64 // stored numbers
	ordinary    advice.Range
	categorical bool
}

// anyOrdinary is the range of a covariate whose own is not known. Only sizes such as 1e30 stand out from it.
var anyOrdinary = [2]float32{-1e20, 1e20}

// isMissing reports whether a value is a code for no data. A raster may well hold 999 or −99 outside the range
// that was seen, as an elevation model does on a hill, so those are not.
func (r *bandRule) isMissing(v float32) bool {
	return (v <= -999 || v >= 9999) && r.ordinary.IsCode(v)
}

// A fileReader reads one raster. It opens the file when it is needed, so that a mosaic may have any number.
type fileReader struct {
	path   string
	grid   raster.Grid // with the assumed CRS, if it states none
	stated raster.Grid
	bands  []fileBand
	order  []int // for each band of the layer, the file's own
	area   area
	rules  *rules

	cellArea float64             // on the ground, once it was needed
	bounds   map[crs.CRS]crs.Box // in the other tiles' systems

	file   *raster.File
	fill   fillFinder
	buffer []float32
	values []float32
}

// openRasters makes a layer of each raster or mosaic.
func openRasters(opt Options, assumed crs.CRS, area area) ([]*layer, error) {
	var files []*fileReader
	var faults message.Faults
	for _, path := range raster.Unpack(opt.Rasters) {
		r := &fileReader{path: path, area: area, rules: &rules{}, bounds: map[crs.CRS]crs.Box{}}
		if !faults.Add(r.open()) {
			continue
		}
		r.grid, r.stated = r.file.Grid, r.file.Grid
		for i, b := range r.file.Bands {
			r.bands = append(r.bands, fileBand{b, r.file.HasOwnName(i)})
		}
		r.grid.CRS = string(cmp.Or(crs.CRS(r.grid.CRS), assumed))
		for band := range r.bands {
			r.order, r.rules.bands = append(r.order, band), append(r.rules.bands, bandRule{ordinary: anyOrdinary})
		}
		files = append(files, r)
		if len(files) > mostOpenFiles {
			r.close()
		}
	}
	var layers []*layer
	err := faults.Err()
	if err == nil {
		layers, err = makeLayers(files, opt.Mosaic)
	}
	if err != nil {
		for _, r := range files {
			r.close()
		}
		return nil, err
	}
	return layers, nil
}

// layer returns the file as a layer of its own.
func (r *fileReader) layer() (*layer, error) {
	if err := r.open(); err != nil {
		return nil, err
	}
	l := &layer{grid: r.grid, cells: r, rules: r.rules}
	l.Parts, l.Description = []Part{partOf(r.path, r.stated)}, describeGrid(r.grid)
	for band, b := range r.bands {
		c := Covariate{Name: b.Name, ClassNames: r.file.ClassNames(band)}
		c.Classified = len(c.ClassNames) > 0 || r.file.HasClassColours(band)
		l.Covariates, l.ownNames = append(l.Covariates, c), append(l.ownNames, b.Named)
	}
	return l, nil
}

func (r *fileReader) open() (err error) {
	if r.file == nil {
		r.file, err = raster.Open(r.path)
	}
	return err
}

func (r *fileReader) close() {
	if r.file != nil {
		r.file.Close()
		r.file, r.buffer, r.values = nil, nil, nil
	}
}

func (r *fileReader) read(w raster.Window, bands []int) (_ []float32, gaps []Gap, err error) {
	if err := r.open(); err != nil {
		return nil, nil, err
	}
	var own []int // the file's bands to read: those that show fill, then the others that are asked for
	if !r.rules.keepFill {
		own = bandsThatShowFill(r.file)
	}
	telling := len(own)
	for _, band := range bands {
		if !slices.Contains(own, r.order[band]) {
			own = append(own, r.order[band])
		}
	}
	if r.buffer, err = r.file.ReadBands(w, own, r.buffer); err != nil {
		return nil, nil, err
	}
	cells := raster.Cells(w)
	if gaps, err = r.fill.find(r, r.buffer[:telling*cells], cells); err != nil {
		return nil, nil, err
	}
	r.values = r.values[:0]
	for k, band := range bands {
		r.values = append(r.values, r.buffer[slices.Index(own, r.order[band])*cells:][:cells]...)
		r.blank(r.values[k*cells:], band, gaps)
	}
	return r.values, gaps, nil
}

// blank makes NaN of a band's fill, its codes for no data, and the numbers that are listed as missing.
func (r *fileReader) blank(plane []float32, band int, gaps []Gap) {
	rule := &r.rules.bands[band]
	var listed []float32
	for _, stored := range rule.missing {
		listed = append(listed, r.file.Decoded(r.order[band], stored), float32(stored))
	}
	for i, v := range plane {
		if rule.isMissing(v) || slices.Contains(listed, v) || (gaps != nil && gaps[i] != NoGap) {
			plane[i] = nan
		}
	}
}

// A fileBand is a band of one of the files.
type fileBand struct {
	raster.Band
	Named bool // the name is its own, and not made from the file's
}
