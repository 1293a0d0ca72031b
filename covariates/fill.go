package covariates

import (
	"slices"

	"sfmap/internal/advice"
	"sfmap/raster"
)

// A fillFinder recognises the cells of a raster that hold one usual fill, such as 0, in every band.
//
// Such a cell may also be true, as open ground is 0 in cover and in height alike. So the number must be unlike the
// raster's other values too. Those are surveyed in fixed patches of the area of interest, which makes the
// verdict the same for every window, and only once such a cell is met, which spares a clean file.
type fillFinder struct {
	values  [][]float32     // for each band, what it shows for each of advice.UsualFill
	spreads []advice.Spread // of each band, outside such cells
	gaps    []Gap
}

// bandsThatShowFill returns the bands from which a file's fill is told. There are none if it marks its missing cells
// itself, or has only one band, in which any number may be true.
func bandsThatShowFill(f *raster.File) (bands []int) {
	const most = 12
	if len(f.Bands) > 1 && !f.MarksMissing() {
		for band := range min(len(f.Bands), most) {
			bands = append(bands, band)
		}
	}
	return bands
}

// find takes a window of those bands, and returns Fill for each cell that is, or nil if none is.
func (f *fillFinder) find(r *fileReader, planes []float32, cells int) (gaps []Gap, err error) {
	if len(planes) == 0 {
		return nil, nil
	}
	for band := len(f.values); band < len(planes)/cells; band++ {
		f.values = append(f.values, nil)
		for _, stored := range advice.UsualFill {
			f.values[band] = append(f.values[band], r.file.Decoded(band, stored))
		}
	}
	sameScale, judged, isFill := slices.Equal(f.values[0], f.values[1]), -1, false
	for i := range cells {
		if sameScale && planes[i] != planes[cells+i] {
			continue
		}
		usual := f.usualIn(planes, cells, i)
		if usual < 0 {
			continue
		}
		if usual != judged {
			if err := f.survey(r); err != nil {
				return nil, err
			}
			judged, isFill = usual, f.standsOut(usual)
		}
		if isFill {
			if gaps == nil {
				f.gaps = append(f.gaps[:0], make([]Gap, cells)...)
				gaps = f.gaps
			}
			gaps[i] = Fill
		}
	}
	return gaps, nil
}

// usualIn returns which of advice.UsualFill all bands hold in a cell, or -1.
func (f *fillFinder) usualIn(planes []float32, cells, cell int) int {
	usual := slices.Index(f.values[0], planes[cell])
	for band := 1; band < len(f.values) && usual >= 0; band++ {
		if planes[band*cells+cell] != f.values[band][usual] {
			return -1
		}
	}
	return usual
}

// survey finds the bands' spreads, in the area of interest or, if that has too few values, in the whole raster.
func (f *fillFinder) survey(r *fileReader) error {
	const patchSide, patches, enough = 16, 12, 100
	if f.spreads != nil {
		return nil
	}
	bands := bandsThatShowFill(r.file)
	ordinary := make([][]float32, len(bands))
	for _, window := range []raster.Window{r.grid.Cover(r.area.boxIn(r.grid)), r.grid.All()} {
		if window.Empty() || len(ordinary[0]) >= enough {
			continue
		}
		for _, w := range raster.Patches(window, patchSide, patches) {
			planes, err := r.file.ReadBands(w, bands, nil)
			if err != nil {
				return err
			}
			for i, cells := 0, raster.Cells(w); i < cells; i++ {
				for band := 0; band < len(bands) && f.usualIn(planes, cells, i) < 0; band++ {
					ordinary[band] = append(ordinary[band], planes[band*cells+i])
				}
			}
		}
	}
	for _, values := range ordinary {
		f.spreads = append(f.spreads, advice.SpreadOf(values))
	}
	return nil
}

// standsOut reports whether one of advice.UsualFill is unlike the bands' values. The more bands agree on it, the less
// it need stand apart. A band that could be a height or a percentage says nothing against 0, which is where maps
// of those put all that is below their threshold for forest.
func (f *fillFinder) standsOut(usual int) bool {
	widest, telling, seen := 0.0, 0, 0
	for band, spread := range f.spreads {
		seen += spread.Count
		if advice.UsualFill[usual] != 0 || !spread.LikeHeightOrCover() {
			widest, telling = max(widest, spread.Gap(float64(f.values[band][usual]))), telling+1
		}
	}
	allFill := seen == 0 // as in a tile that lies off the image
	manyAgree := len(f.spreads) >= 3 && 2*telling >= len(f.spreads)
	return allFill || widest > advice.FarGap || (manyAgree && widest > advice.ClearGap)
}
