package survey

import (
	"cmp"
	"strings"

	"sfmap/internal/formats/crs"
	"sfmap/internal/host/message"
	"sfmap/internal/survey/observations"
)

// A study without LiDAR has an empty table of sites. Its covariates, or else its plots, say where it lies.

// firstRaster returns the CRS and the box of the first covariate, if there is one. The CRS may be empty.
func (l *loader) firstRaster() (system crs.CRS, box crs.Box, ok bool) {
	if l.covariates == nil || len(l.covariates.stack.Sources) == 0 {
		return "", box, false
	}
	parts := l.covariates.stack.Sources[0].Parts
	var x, y []float64
	for _, part := range parts {
		if b := gridOf(part).Bounds(); part.Grid.CRS == parts[0].Grid.CRS {
			x, y = append(x, b[0], b[2]), append(y, b[1], b[3])
		}
	}
	return crs.CRS(parts[0].Grid.CRS), crs.Bounds(x, y), true
}

// frameWithoutLiDAR settles the frame: the first covariate's CRS, and as much of its extent as lies near the plots.
func (l *loader) frameWithoutLiDAR(p *plotFile) error {
	system, box, hasRaster := l.firstRaster()
	p.clues.Fallback = system
	ofPlots, err := p.clues.Choose(&message.Log{}) // its remarks are made when the plots are placed
	if err != nil {
		return err
	}
	d := &LiDAR{Set: &observations.Set{}, Source: cmp.Or(system, ofPlots)}
	around, err := p.Bounds().Convert(ofPlots, d.Source)
	path := p.Path()
	switch {
	case !hasRaster:
		box = around
	case err == nil && around.Meets(box): // a raster of a continent should not make a map of one
		reach := around.Diagonal()
		if !d.Source.Geographic() {
			reach = max(reach, 50e3/d.Source.Unit())
		}
		around = around.Grow(reach, reach)
		box = crs.Box{max(box[0], around[0]), max(box[1], around[1]), min(box[2], around[2]), min(box[3], around[3])}
	default:
		path = l.covariates.stack.Sources[0].Parts[0].Path
	}
	if d.CRS, err = d.chooseFrame(path, box, &l.Log); err != nil {
		return err
	}
	if d.Extent, err = box.Convert(d.Source, d.CRS); err != nil {
		return message.Inputf("%s: %w. Correct its CRS", path, err)
	}
	l.sites, l.Frame.NoLiDAR = d, true
	l.Frame.CRS, l.Frame.LiDARCRS, l.Frame.MapCRS, l.Frame.Extent = d.CRS, d.Source, d.MapCRS, d.Extent
	l.Frame.Ranges = map[string]observations.Range{}
	if l.covariates != nil {
		l.openCovariates()
	}
	return nil
}

// Reword returns a message's format as it is, or for a study without LiDAR in words that do not speak of it.
func (f Frame) Reword(format string) string {
	if !f.NoLiDAR {
		return format
	}
	return strings.NewReplacer(
		"; plots without LiDAR still inform the fit", "",
		", where the LiDAR tells nothing", "",
		"the LiDAR never met", "no plot has",
		"a LiDAR site", "a plot",
		"every site, plot and pixel", "every plot and pixel",
		"the LiDAR", "the study area",
	).Replace(format)
}
