package covariates

import (
	"cmp"

	"sfmap/internal/formats/crs"
	"sfmap/internal/formats/satellite"
	"sfmap/raster"
)

// openScenes makes a layer of the tasseled cap of satellite scenes.
func openScenes(paths []string, assumed crs.CRS, area area) (*layer, error) {
	composite, err := satellite.Open(paths...)
	if err != nil {
		return nil, err
	}
	if err := composite.PreferCRS(area.system); err != nil {
		return nil, err
	}
	l := &layer{grid: composite.Grid, cells: &sceneReader{composite: composite}, rules: &rules{}}
	l.grid.CRS = string(cmp.Or(crs.CRS(l.grid.CRS), assumed))
	l.Parts = []Part{partOf(paths[0], composite.Grid)}
	l.Description = describeGrid(l.grid) + "; " + composite.Description()
	l.Notices, l.Warnings = composite.Log.Notices, composite.Log.Warnings
	for _, name := range satellite.Names {
		l.Covariates, l.ownNames = append(l.Covariates, Covariate{Name: name}), append(l.ownNames, false)
	}
	return l, nil
}

// A sceneReader is the cellReader of a composite.
type sceneReader struct {
	composite *satellite.Composite
	values    []float32
	gaps      []Gap
}

func (r *sceneReader) read(w raster.Window, bands []int) ([]float32, []Gap, error) {
	indices, sky, err := r.composite.Read(w)
	if err != nil {
		return nil, nil, err
	}
	r.values, r.gaps = r.values[:0], r.gaps[:0]
	for _, band := range bands {
		r.values = append(r.values, indices[band*len(sky):][:len(sky)]...)
	}
	for _, kind := range sky {
		gap := NoGap
		if kind.Hidden() {
			gap = Cloud
		}
		r.gaps = append(r.gaps, gap)
	}
	return r.values, r.gaps, nil
}

func (r *sceneReader) close() { r.composite.Close() }
